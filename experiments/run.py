"""What an experiment is given: the sequences, the back end, and where its tasks run."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from svcwm.errors import InputError, SvcwmWarning
from svcwm.evaluate.sweep import Sweep

from .download import cached_sequence

SEQUENCES = ("foreman", "soccer", "bus", "container", "coastguard", "stefan")


@dataclass(frozen=True, kw_only=True)
class Run:
    data: Path | None = None
    """The folder of `<name>_cif.y4m`. None stands for the originals, which are downloaded."""
    runs: int | None = None
    backend: str = "model"
    bin: Path | None = None
    sweep: Sweep = field(default_factory=Sweep)
    used: dict[str, Path] = field(default_factory=dict)
    """The sequences that were asked for. The results name them by their digests."""

    def keys(self, model: int, jsvm: int | None = None) -> int:
        """How many keys to try: `--runs`, or else the experiment's default for this back end."""
        return self.runs or (jsvm if jsvm and self.backend == "jsvm" else model)

    def has(self, name: str) -> bool:
        return self.data is None or (self.data / f"{name}_cif.y4m").is_file()

    def names(self) -> list[str]:
        """The paper's sequences that are at hand. A warning names the others."""
        missing = [f"{name}_cif.y4m" for name in SEQUENCES if not self.has(name)]
        if len(missing) == len(SEQUENCES):
            raise InputError(f"{self.data}: has none of the paper's sequences: {', '.join(missing)}")
        if missing:
            message = f"{self.data}: these are missing, and left out of the results: {', '.join(missing)}"
            warnings.warn(message, SvcwmWarning, stacklevel=2)
        return [name for name in SEQUENCES if self.has(name)]

    def sequence(self, name: str) -> Path:
        path = cached_sequence(name) if self.data is None else self.data / f"{name}_cif.y4m"
        if not path.is_file():
            raise InputError(f"there is no {path.name} in {self.data}")
        self.used[name] = path
        return path.resolve()

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any], description: str) -> list[Any]:
        return self.sweep.map(function, tasks, description=description, backend=self.backend)
