"""Keys, strategies and detectors. `docs/strategies.md` shows how to add a strategy."""
