"""Marks that are added to the picture before encoding: seven classic schemes, and a fragile mark."""
