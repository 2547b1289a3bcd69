"""Bits by histogram shifting of levels, which `svcwm restore` undoes to the byte.

In a chosen level, a magnitude of 1 becomes 1 + bit, and larger ones grow by 1 to make room. In an intra
picture, its partners move along so that nothing drifts between blocks. Errors do drift between pictures.
The mark is in the stream's levels, so it does not survive decoding, another encode or coarse requantisation.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from svcwm import InputError, Key, Settings
from svcwm.codec.syntax import Syntax
from svcwm.strategies.in_stream.reversible.record import BITS, Chain, Record, room_for_record, storable
from svcwm.strategies.in_stream.reversible.restoring import check_restorable, restore_parts
from svcwm.strategies.in_stream.reversible.shifting import Levels
from svcwm.strategies.in_stream.reversible.unmarking import LABEL, PLACES, Unmarker, by_place
from svcwm.video import VideoInfo
from svcwm.video.source import Source
from svcwm.watermark.carriers import StreamCarrierEmbedder, StreamCarrierStrategy
from svcwm.watermark.restoring import CheckedReversal, RestoreResult
from svcwm.watermark.strategy import Capabilities, Embedder, Marking, Message

# Until the message has so many carriers, it also takes the levels that are otherwise spared.
_ENOUGH_CARRIERS = 500


@dataclass
class Reversible(StreamCarrierStrategy, CheckedReversal):
    """Histogram shifting of levels, which `svcwm restore` undoes to the byte.
    Compressed-domain, 64 bits, lost on re-encoding.

    In an inter picture it takes levels of inter macroblocks outside the first quarter of a block's rows and
    columns. An intra picture takes six times as many levels. Each marked picture also holds a `Record`, and
    one with too few levels for that stays as it is. A second mark is refused if any picture of the first has
    no room for another record, which is the usual case.
    """

    label = LABEL
    capabilities = Capabilities(payload=Message(), strength=False)
    patterns = 1

    most: int = 128
    """The most levels of an inter picture to use for the payload. The mark records it."""

    def __post_init__(self) -> None:
        if self.most < 1:
            raise InputError("most must be at least 1")

    def read(self, syntax: Syntax) -> NDArray[np.int8]:
        levels = Levels(syntax)
        if found := Record.find(levels):
            record, own_hosts = found
            return by_place(levels, record.message_hosts(levels, own_hosts))
        return by_place(levels, levels.message_hosts(self.most))

    def embedder(self, key: Key, marking: Marking, info: VideoInfo, settings: Settings) -> Embedder:
        return _RecordingEmbedder(self, key, marking)

    def restore(self, key: Key, marked: Source, path: Path) -> RestoreResult:
        return restore_parts(marked, path, Unmarker(key, self.most))

    def check_restorable(self, key: Key, marked: Source, original: Source | None) -> None:
        check_restorable(Unmarker(key, self.most), marked, original)


class _RecordingEmbedder(StreamCarrierEmbedder):
    """Marks the pictures that have room for a record, and leaves the others as they are."""

    def __init__(self, strategy: Reversible, key: Key, marking: Marking) -> None:
        super().__init__(strategy, key, marking)
        self._key, self._most = key, storable(strategy.most)
        self._chain = Chain()
        self._has_marked = False
        self._carried = 0

    def rewrite(self, syntax: Syntax) -> Syntax | None:
        levels = Levels(syntax)
        wide = self._carried < _ENOUGH_CARRIERS
        own_hosts = room_for_record(levels, even_if_sparse=wide)
        if own_hosts is None:
            if Record.find(levels):
                raise InputError(
                    "the stream already holds a reversible mark, and has no room for a second: "
                    "take that out with `svcwm restore` first"
                )
            self._chain.add_unmarked(syntax, levels)
            return None
        first = not self._chain.has_begun(syntax)
        link = self._chain.link(syntax, first=first)
        record = Record(self._most, first, wide, link).signed(self._key, levels)
        self._chain.add_marked(syntax, record)
        self._has_marked = True
        hosts = record.message_hosts(levels, own_hosts)
        if wide:
            self._carried += int(np.count_nonzero(levels.magnitudes(hosts) == 1))
        bits = self._carriers(syntax.layer, 0).bits((PLACES,))[hosts % PLACES]
        levels.shift(
            np.concatenate([own_hosts, hosts]), np.concatenate([record.bits(levels, own_hosts), bits])
        )
        return levels.as_syntax()

    def capacity(self, syntax: Syntax) -> int:
        return super().capacity(syntax) if Record.find(Levels(syntax)) else 0

    def finish(self) -> None:
        if not self._has_marked:
            raise InputError(
                f"the stream has too few levels for a mark that can be restored: no picture has {BITS} "
                "of magnitude 1 that may change. A larger picture or a lower QP would give more"
            )
