"""The command line. A command's module is imported only when the command is used."""

from svcwm.cli.app import main

__all__ = ["main"]
