"""Strategies side by side: what each costs, and which attacks it survives."""
