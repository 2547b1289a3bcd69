"""What the parts of a run share: options, inputs that are made once, and the way of timing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from benchmarks.clips import write_clip
from benchmarks.commands import Command, Missing, svcwm
from benchmarks.figures import Rate
from svcwm.jsvm import Jsvm
from svcwm.watermark.key import Key

# A command is not repeated once its runs have taken this long: noise matters little in a long one.
_ENOUGH_SECONDS = 3


@dataclass
class Bench:
    scratch: Path
    data: Path | None
    source: Path
    jsvm_bin: Path | None
    presets: tuple[str, ...]
    frames: int
    repeats: int
    cpu_time: bool
    remeasure_jsvm: bool = False
    left_out: list[str] = field(default_factory=list)

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """Notes a missing peer or input, and goes on after the block."""
        try:
            yield
        except Missing as reason:
            self.left_out.append(f"{what}: {reason}")

    @property
    def sequences(self) -> Path:
        if self.data is None:
            raise Missing("give --data")
        return self.data

    @property
    def jsvm(self) -> Jsvm:
        if self.jsvm_bin is None:
            raise Missing("give --bin, or set SVCWM_JSVM_BIN")
        return Jsvm(self.jsvm_bin)

    def make_clip(
        self, frames: int, *, first: int | None = None, size: tuple[int, int] | None = None
    ) -> Path:
        path = self.scratch / f"clip-{frames}-{first}-{size}.y4m"
        if not path.exists():
            write_clip(path, self.source, frames, first=first, size=size)
        return path

    @property
    def clip(self) -> Path:
        return self.make_clip(self.frames)

    @cached_property
    def key(self) -> Path:
        return self.make_key("mark")

    def make_key(self, seed: str) -> Path:
        path = self.scratch / f"{seed}.key"
        Key.from_seed(seed).save(path)
        return path

    @cached_property
    def marked(self) -> Path:
        """The clip in two layers with the default mark."""
        stream = self.scratch / "marked.264"
        svcwm("embed", self.clip, stream, "--key", self.key).run()
        return stream

    def encode(self, source: Path, *options: object, threads: int = 1) -> Command:
        return svcwm("encode", source, self.scratch / "out.264", "--threads", threads, *options)

    def decode(self, stream: Path, *, threads: int = 1) -> Command:
        return svcwm("decode", stream, self.scratch / "out.yuv", "--threads", threads)

    def seconds(self, command: Command, *, wall: bool = False) -> float:
        """The shortest of several runs."""
        times: list[float] = []
        while len(times) < self.repeats and sum(times) < _ENOUGH_SECONDS:
            cost = command.run()
            times.append(cost.cpu if self.cpu_time and not wall else cost.wall)
        return min(times)

    def rate(self, command: Command, start_up: Command | None, work: int, *, wall: bool = False) -> Rate:
        """`start_up` does one unit of the command's `work`."""
        seconds = self.seconds(command, wall=wall)
        rest = seconds - self.seconds(start_up, wall=wall) if start_up else 0
        return Rate(work / seconds, (work - 1) / rest if rest > 0 else None)

    def frame_rate(self, command: Command, frames: int | None = None, *, wall: bool = False) -> Rate:
        """For a command that takes `--frames`."""
        return self.rate(command, command.plus("--frames", 1), frames or self.frames, wall=wall)
