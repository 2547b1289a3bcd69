"""`embed` looks for the mark in what it writes."""

import math
import warnings
from dataclasses import dataclass, replace

from svcwm.codec.backend import AccessUnit
from svcwm.codec.settings import MGS_SCAN_RANGES, Layer
from svcwm.errors import SvcwmWarning
from svcwm.video.frame import VideoInfo
from svcwm.watermark.key import Key
from svcwm.watermark.registry import BLIND_SEARCH
from svcwm.watermark.statistics import DEFAULT_FALSE_ALARM_RATE, Finding, pay
from svcwm.watermark.strategy import Marking, Mask, Observation, Query, Strategy

# So far beyond the default rate that the tries of the remaining frames cannot use it up.
_BEYOND_DOUBT = -20


@dataclass(frozen=True)
class LayerCheck:
    layer: int
    quality: int
    """With `layer`, the operating point that was searched."""
    frames: int
    z: float
    log10_p: float
    strong: bool
    """Whether `detect` will find the mark at its default false-alarm rate, and read any message."""

    @property
    def place(self) -> str:
        return f"layer {self.layer} quality {self.quality}" if self.quality else f"layer {self.layer}"


class SelfCheck:
    """Searches each layer's reconstruction, which is what every decoder gives."""

    def __init__(
        self, strategy: Strategy, key: Key, marking: Marking, info: VideoInfo, stack: tuple[Layer, ...]
    ) -> None:
        self._strategy, self._marking, self._stack = strategy, marking, stack
        query = Query(exhaustive=strategy.name not in BLIND_SEARCH)
        # A mark made before encoding knows nothing of the lower layers, and promises nothing for them.
        self._searchers = {
            layer.index: strategy.searcher(key, query, replace(info, width=layer.width, height=layer.height))
            for layer in (stack if strategy.in_encoder else stack[-1:])
        }
        self._settled: list[LayerCheck] = []
        self._frames = 0
        self._located = False

    def add(self, unit: AccessUnit, locations: dict[int, Mask] | None) -> None:
        """Access units must come in display order."""
        self._frames += 1
        self._located = locations is not None
        for index, searcher in list(self._searchers.items()):
            picture = unit.pictures[index]
            original = picture.source if self._strategy.needs_original else None
            searcher.feed(
                Observation(
                    unit.index,
                    picture.reconstruction,
                    intra=unit.intra,
                    original=original,
                    locations=locations,
                )
            )
            if self._frames.bit_count() == 1:
                check = self._judge(index, searcher.result())
                if check.strong and check.log10_p < _BEYOND_DOUBT:
                    self._settled.append(check)
                    del self._searchers[index]

    def finish(self) -> tuple[LayerCheck, ...]:
        open_checks = [self._judge(index, each.result()) for index, each in self._searchers.items()]
        if weak := [check for check in open_checks if not check.strong]:
            warnings.warn(self._complaint(weak), SvcwmWarning, stacklevel=3)
        return tuple(sorted(self._settled + open_checks, key=lambda check: (check.layer, check.quality)))

    def _judge(self, index: int, finding: Finding) -> LayerCheck:
        log10_p = pay(finding.log10_p, len(BLIND_SEARCH))
        strong = _is_found(log10_p) and self._marking.message in (None, finding.message)
        layer = self._stack[index]
        quality = len(MGS_SCAN_RANGES) if layer.kind == "mgs" else 0
        return LayerCheck(layer.dependency, quality, self._frames, finding.z, log10_p, strong)

    def _complaint(self, weak: list[LayerCheck]) -> str:
        places = [f"{check.place} (z = {check.z:.1f})" for check in weak]
        fault = "to carry the message" if all(_is_found(check.log10_p) for check in weak) else "to find"
        remedy = "a longer or less flat video, or a higher --strength, would help"
        if self._marking.enhancement == "none" and (weak[0].layer or weak[0].quality):
            remedy = "--enhancement none marks only the base layer"
        elif "locations" in self._strategy.options and not self._located:
            remedy = "--locations or a higher --strength would help, and so may `detect --domain residual`"
        return f"the mark is too weak {fault} in {' and '.join(places)}: {remedy}"


def _is_found(log10_p: float) -> bool:
    return log10_p <= math.log10(DEFAULT_FALSE_ALARM_RATE)
