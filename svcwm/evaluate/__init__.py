"""Metrics, attacks, sweeps and reports."""
