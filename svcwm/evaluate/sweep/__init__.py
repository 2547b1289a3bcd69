"""A parallel map that remembers its results, so that long work can be stopped and resumed."""

from svcwm.evaluate.sweep.runner import Sweep

__all__ = ["Sweep"]
