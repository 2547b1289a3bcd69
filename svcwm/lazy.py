"""Names that a package imports only when they are first used."""

import ast
import functools
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any


def lazy_names(package: str, file: str) -> Callable[[str], Any]:
    """A module `__getattr__` that carries out the imports which `file` makes under `if TYPE_CHECKING`.

    No submodule may have one of those names, since importing it would hide the name.
    """

    @functools.cache
    def sources() -> dict[str, str]:
        blocks = (node.body for node in ast.parse(Path(file).read_bytes()).body if isinstance(node, ast.If))
        imports = (node for block in blocks for node in block if isinstance(node, ast.ImportFrom))
        return {alias.name: str(node.module) for node in imports for alias in node.names}

    def find(name: str) -> Any:
        if name not in sources():
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(sources()[name]), name)

    return find
