"""The paths that users give, and checks on them before any work."""

import inspect
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from svcwm.errors import InputError

StrPath = str | os.PathLike[str]

STDIN = "-"

# The name that the user gave, for each temporary file in use.
final_names: dict[Path, str] = {}


def final_name(path: StrPath) -> str:
    """The name for messages: that of the output, where `path` is its temporary file."""
    return final_names.get(Path(path), os.fspath(path))


@contextmanager
def known_as(path: Path, name: str) -> Iterator[None]:
    """Within the block, messages call the temporary file `path` by this name."""
    final_names[path] = name
    try:
        yield
    finally:
        del final_names[path]


def check_distinct(*, inputs: Iterable[StrPath | None], outputs: Iterable[StrPath | None]) -> None:
    """Raises InputError if an output is an input or another output, under any name.

    All code that is loaded counts as input: a plug-in's file, and the modules that it imports.
    """
    taken = [(path, "an input") for path in inputs if path is not None]
    for output in outputs:
        if output is None:
            continue
        code = [(path, "an input") for path in _loaded_code()] if os.path.isfile(output) else []
        for other, role in (*taken, *code):
            if _same_file(other, output):
                raise InputError(f"{final_name(output)}: is also {role}; give the output another name")
        taken.append((output, "another output"))


def _loaded_code() -> list[str]:
    # Any ordinary look at a lazy module's attributes would import it.
    files = (inspect.getattr_static(module, "__file__", None) for module in list(sys.modules.values()))
    return [file for file in files if isinstance(file, str)]


def _same_file(first: StrPath, second: StrPath) -> bool:
    try:
        status = os.fstat(0) if os.fspath(first) == STDIN else os.stat(first)
        return stat.S_ISREG(status.st_mode) and os.path.samestat(status, os.stat(second))
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_readable(path: StrPath) -> None:
    """Raises InputError if `path` is missing, a folder or empty."""
    try:
        status = os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: no such file") from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path}: is a folder, not a file")
    if stat.S_ISREG(status.st_mode) and status.st_size == 0:
        raise InputError(f"{path}: is empty")
