"""Cython extensions over `csrc`."""
