"""Tiny streams that JSVM made from a synthetic clip, and the MD5s of its own decoding.

To make them anew: SVCWM_JSVM_BIN=... python -m tests.decoder.stored
"""

import json
import os
import tempfile
from dataclasses import astuple
from pathlib import Path

from tests.decoder import stock_jsvm
from tests.decoder.stock_jsvm import MGS, scan_split
from tests.helpers import clip

DATA = Path(__file__).with_name("data")

CAVLC = {"SymbolMode": 0}
WITH_8X8 = {"Enable8x8Transform": 1}
SLICES = {"SliceMode": 1, "SliceArgument": 5}
HALF = {"shrink": 2}
GOP = {"GOPSize": 4}

# The main options, and those of each layer.
RECIPES = {
    "spatial": (GOP | {"IntraPeriod": 8}, [HALF | {"QP": 28}, {"QP": 30}]),
    "three-sizes": (GOP, [{"shrink": 4, "QP": 24}, HALF | {"QP": 28}, {"QP": 34}]),
    "slices": (GOP | {"LoopFilterDisable": 2}, [HALF | SLICES | {"QP": 28}, SLICES | {"QP": 32}]),
    "8x8-and-references": (
        GOP | {"NumberReferenceFrames": 3},
        [HALF | WITH_8X8 | {"QP": 28}, WITH_8X8 | {"QP": 34}, WITH_8X8 | {"QP": 30, "CrQPIndexOffset": 3}],
    ),
    "mgs": (GOP | MGS, [HALF | {"QP": 30}, HALF | scan_split(4, 4, 8) | {"QP": 22}]),
    "mgs-cavlc": (
        GOP | MGS | {"MGSControl": 1},
        [HALF | CAVLC | {"QP": 30}, CAVLC | {"QP": 38}, CAVLC | WITH_8X8 | scan_split(2, 3, 11) | {"QP": 28}],
    ),
    "extreme-qp": (GOP, [{"shrink": 4, "QP": 51}, CAVLC | {"shrink": 4, "QP": 0}, HALF | {"QP": 51}]),
    "pcm": ({"GOPSize": 1, "IntraPeriod": 8}, [{"shrink": 4, "IPCMRate": 30}, {"shrink": 4, "QP": 26}]),
    "long-term-and-weights": (
        GOP | {"NumberReferenceFrames": 2, "WeightedPrediction": 1, "WeightedBiprediction": 2},
        [HALF | {"UseLongTerm": 1}, HALF | {"UseLongTerm": 1, "QP": 26}],
    ),
    "skipped-slices": (GOP, [HALF | {"QP": 26}, {"SliceSkip": 1}]),
    "half-rate-base": (GOP, [HALF | {"FrameRateOut": 15}, {"QP": 36}]),
}
UNSUPPORTED = {
    "transform coefficient level prediction": ({}, [{"shrink": 4}, {"shrink": 4, "AvcRewriteFlag": 1}]),
    "two-pass deblocking": ({"LoopFilterDisable": 3}, [{"shrink": 4}, HALF]),
    "size ratio": ({}, [{"shrink": 4}, {"UseESS": 1, "ESSCropWidth": 128, "ESSCropHeight": 64, "QP": 44}]),
}


def stream(name):
    return (DATA / f"{name.replace(' ', '-')}.264").read_bytes()


def checksums():
    """By stream: a point's layer, quality and temporal level, and then its MD5."""
    return json.loads((DATA / "checksums.json").read_text())


def _make(programs, folder):
    frames, lines = clip(128, 64, 9), []
    for name, recipe in (RECIPES | UNSUPPORTED).items():
        data = stock_jsvm.encode(programs, folder, frames if name in RECIPES else frames[:1], *recipe)
        (DATA / f"{name.replace(' ', '-')}.264").write_bytes(data)
        if name in RECIPES:
            rows = [
                [*astuple(at), stock_jsvm.their_md5(programs, folder, data, at)]
                for at in stock_jsvm.points(data)
            ]
            lines.append(f' "{name}": [\n  ' + ",\n  ".join(map(json.dumps, rows)) + "\n ]")
    (DATA / "checksums.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        _make(Path(os.environ["SVCWM_JSVM_BIN"]).resolve(), Path(scratch))
