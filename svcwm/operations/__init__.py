"""The functions behind the commands, from file to file. Each is imported when it is first used."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from svcwm.operations.backends import get_backend
    from svcwm.operations.coding import code_video, decode, encode
    from svcwm.operations.demonstration import DemoResult, demo
    from svcwm.operations.detection import DetectResult, detect
    from svcwm.operations.embedding import EmbedResult, embed
    from svcwm.operations.inputs import Input, open_input
    from svcwm.operations.monitoring import MonitorCheck, MonitorMark, monitor_check, monitor_embed
    from svcwm.operations.results import (
        DecodeResult,
        EncodeResult,
        ExtractResult,
        LayerResult,
        OperatingPoint,
        StreamInfo,
    )
    from svcwm.operations.streams import extract, info

# No module may have the name of a function here, or importing it would hide the function.
_MODULES = {
    "backends": ("get_backend",),
    "coding": ("code_video", "decode", "encode"),
    "demonstration": ("DemoResult", "demo"),
    "detection": ("DetectResult", "detect"),
    "embedding": ("EmbedResult", "embed"),
    "inputs": ("Input", "open_input"),
    "monitoring": ("MonitorCheck", "MonitorMark", "monitor_check", "monitor_embed"),
    "results": (
        "DecodeResult",
        "EncodeResult",
        "ExtractResult",
        "LayerResult",
        "OperatingPoint",
        "StreamInfo",
    ),
    "streams": ("extract", "info"),
}

__all__ = [
    "DecodeResult",
    "DemoResult",
    "DetectResult",
    "EmbedResult",
    "EncodeResult",
    "ExtractResult",
    "Input",
    "LayerResult",
    "MonitorCheck",
    "MonitorMark",
    "OperatingPoint",
    "StreamInfo",
    "code_video",
    "decode",
    "demo",
    "detect",
    "embed",
    "encode",
    "extract",
    "get_backend",
    "info",
    "monitor_check",
    "monitor_embed",
    "open_input",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
