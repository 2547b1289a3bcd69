"""Specs such as `x264:crf=28`, and applying them in order."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from svcwm.errors import InputError
from svcwm.evaluate.attacks.base import Clip, Kind
from svcwm.evaluate.attacks.registry import ATTACKS
from svcwm.video.colour import BT601, from_rgb, to_rgb
from svcwm.video.frame import Frame, VideoInfo

Specs = str | Iterable[str]


@dataclass(frozen=True)
class Step:
    name: str
    values: dict[str, Any]

    @property
    def kind(self) -> Kind:
        return ATTACKS[self.name]

    def arguments(self, seed: int, position: int) -> dict[str, Any]:
        return self.values | ({"rng": np.random.default_rng([seed, position])} if self.kind.random else {})


def parse_attacks(specs: Specs) -> list[Step]:
    """One text may hold several specs, with spaces or + between them."""
    text = specs if isinstance(specs, str) else " ".join(specs)
    words = re.split(r"(?:\s|\+(?=\s|[a-z]))+", text.strip().lower().replace("−", "-"))
    return [_parse(word) for word in words]


def _parse(spec: str) -> Step:
    name, _, rest = spec.partition(":")
    name = name.replace("_", "-")
    if name not in ATTACKS:
        raise InputError(f"there is no attack {name!r}; choose from {', '.join(ATTACKS)}")
    parameters = ATTACKS[name].parameters
    given: dict[str, Any] = {}
    for position, item in enumerate(re.split("[,:]", rest) if rest else []):
        key, _, text = item.rpartition("=")
        if not key and position:
            raise InputError(f"{spec}: only the first value may go without a name, and decimals take a point")
        key = key or next(iter(parameters), "")
        if key not in parameters:
            raise InputError(f"{spec}: {name} takes {', '.join(parameters) or 'no parameters'}")
        if key in given:
            raise InputError(f"{spec}: {key} is given twice")
        given[key] = parameters[key].parse(text)
        if given[key] is None:
            raise InputError(f"{spec}: {key} must be {parameters[key].expected}")
    if {"crf", "kbps"} <= given.keys():
        raise InputError(f"{spec}: give either crf or kbps, not both")
    return Step(name, {key: parameter.default for key, parameter in parameters.items()} | given)


def apply_steps(clip: Clip, steps: Iterable[Step], seed: int) -> Clip:
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    for position, step in enumerate(steps):
        clip = step.kind.on_clip(clip, **step.arguments(seed, position))
        if step.name != "none":
            clip = replace(clip, copies=())
    return clip


def attack_frames(
    frames: Iterable[Frame],
    info: VideoInfo,
    specs: Specs,
    *,
    seed: int = 0,
    intra: Iterable[int] | None = None,
    copies: Iterable[Iterable[Frame]] = (),
) -> Clip:
    """The attacked video: its `info`, and its frames, which are made as they are read.

    `drop-intra` needs the numbers of the `intra` frames, and `collude` needs `copies` with other marks.
    """
    others = [Clip(info, copy) for copy in copies]
    clip = Clip(info, frames, intra=None if intra is None else frozenset(intra), copies=others)
    return apply_steps(clip, parse_attacks(specs), seed)


def attack_image(rgb: np.ndarray, specs: Specs, *, seed: int = 0) -> np.ndarray:
    """Attacks a uint8 array of (height, width, 3). Only attacks made for video take it through 4:2:0."""
    if rgb.dtype != np.uint8 or rgb.shape[2:] != (3,):
        raise InputError(
            f"an image must be uint8 of shape (height, width, 3), not {rgb.dtype} of {rgb.shape}"
        )
    return apply_to_image(rgb, parse_attacks(specs), seed)


def apply_to_image(rgb: np.ndarray, steps: Iterable[Step], seed: int) -> np.ndarray:
    for position, step in enumerate(steps):
        arguments = step.arguments(seed, position)
        if step.kind.on_rgb is not None:
            rgb = step.kind.on_rgb(rgb, **arguments)
            continue
        height, width = (size & ~1 for size in rgb.shape[:2])
        info = VideoInfo(width, height, full_range=True, matrix=BT601)
        clip = step.kind.on_clip(Clip(info, [from_rgb(rgb[:height, :width], info)]), **arguments)
        rgb = to_rgb(next(iter(clip)), info)
    return rgb
