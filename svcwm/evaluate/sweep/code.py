"""The version of the code that a sweep runs: a digest of each source file, and the libraries' versions."""

import functools
import hashlib
import importlib.metadata
import importlib.util
import re
import sys
import sysconfig
import time
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

# The modules of svcwm that a back end never runs, so that its results outlive changes to them.
NOT_RUN_BY = {
    "model": ("jsvm", "jsvm_patches"),
    "jsvm": ("codec.encoder.sequence", "codec.encoder.slice_headers", "_native.encoder"),
}
# Libraries whose releases may change a figure, and the names under which some are imported.
_LIBRARIES = ("av", "numpy", "pillow", "PyWavelets", "scikit-image", "scipy")
_IMPORTED_AS = {"pillow": "PIL", "PyWavelets": "pywt", "scikit-image": "skimage"}
# setup.py writes this into each extension, so that machines which compiled the same sources agree.
_STAMP = re.compile(rb"svcwm-sources:([0-9a-f]{64})")
_LOADED_AT = time.time_ns()


@dataclass(frozen=True)
class CodeVersion:
    packages: frozenset[str]
    digests: dict[str, str]
    """By the name of the module."""
    files: dict[str, Path]
    libraries: dict[str, str]
    edited: tuple[str, ...]
    """Modules that changed after this process started, which may therefore hold older code."""


def code_version(packages: Iterable[str], backend: str | None = None) -> CodeVersion:
    """Covers all of svcwm and all of each of `packages`, except what `backend` never runs."""
    packages = frozenset({"svcwm", "svcwm.experiments", *packages} - sys.stdlib_module_names)
    skipped = tuple(f"svcwm.{name}." for name in NOT_RUN_BY.get(backend or "", ()))
    files = {name: path for package in packages for name, path in _files_of(package).items()}
    files = {name: files[name] for name in sorted(files) if not f"{name}.".startswith(skipped)}
    edited = tuple(name for name, path in files.items() if path.stat().st_mtime_ns > _LOADED_AT)
    digests = {name: file_digest(path) for name, path in files.items()}
    return CodeVersion(packages, digests, files, library_versions(), edited)


def users_packages(modules: Iterable[str]) -> set[str]:
    """The top-level names of those loaded `modules` that lie outside Python and its installed libraries."""
    python = re.escape(sysconfig.get_path("stdlib"))
    installed = re.compile(rf"^{python}[/\\]|[/\\](site|dist)-packages[/\\]")
    specs = (getattr(sys.modules.get(name), "__spec__", None) for name in list(modules))
    own = (spec for spec in specs if spec and spec.has_location and not installed.search(spec.origin))
    return {spec.name.partition(".")[0] for spec in own}


def _files_of(package: str) -> dict[str, Path]:
    """The Python files and extensions of a package, or the one file of a module, by their modules' names."""
    if module := sys.modules.get(package):
        file, folders = getattr(module, "__file__", None), getattr(module, "__path__", None)
    else:
        spec = importlib.util.find_spec(package)
        file, folders = (spec.origin, spec.submodule_search_locations) if spec else (None, None)
    files = {package: Path(file)} if file and not folders else {}
    for folder in folders or ():
        for suffix in (".py", EXTENSION_SUFFIXES[0]):
            for path in Path(folder).rglob(f"*{suffix}"):
                files[".".join([package, *path.relative_to(folder).parts]).removesuffix(suffix)] = path
        # A lazy package takes its imports from its stub.
        for path in Path(folder).rglob("__init__.pyi"):
            files[".".join([package, *path.relative_to(folder).parts])] = path
    return {name: path for name, path in files.items() if path.is_file()}


def file_digest(path: Path) -> str:
    """The SHA-256 of a file, or of the sources of one of our extensions. It is read only when it changes."""
    status = path.stat()
    return _file_digest(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@functools.lru_cache(maxsize=16384)
def _file_digest(path: Path, *status: int) -> str:
    if path.name.endswith(EXTENSION_SUFFIXES[0]) and (stamp := _STAMP.search(path.read_bytes())):
        return stamp[1].decode()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def library_versions() -> dict[str, str]:
    versions = {"Python": "{}.{}".format(*sys.version_info)}
    for name in _LIBRARIES:
        loaded = importlib.import_module(_IMPORTED_AS.get(name, name)).__version__
        # They differ in a process that has been running since before an upgrade.
        installed = importlib.metadata.version(name)
        versions[name] = installed if loaded == installed else f"{installed} (loaded: {loaded})"
    return versions | {"FFmpeg": sys.modules["av"].ffmpeg_version_info}
