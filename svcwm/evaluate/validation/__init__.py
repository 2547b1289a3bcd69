"""Metrics against the scores of a viewing test."""
