"""Metrics, attacks, sweeps and reports. Each name is imported when it is first used."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from svcwm.evaluate.attacks import attack_frames, attack_image
    from svcwm.evaluate.attacks.files import attack
    from svcwm.evaluate.comparison.command import compare
    from svcwm.evaluate.metrics import Viewing, error_map, measure_frames, measure_images
    from svcwm.evaluate.metrics.files import measure
    from svcwm.evaluate.sweep import Sweep
    from svcwm.evaluate.validation.command import validate

_MODULES = {
    "Sweep": "sweep",
    "Viewing": "metrics",
    "attack": "attacks.files",
    "attack_frames": "attacks",
    "attack_image": "attacks",
    "compare": "comparison.command",
    "error_map": "metrics",
    "measure": "metrics.files",
    "measure_frames": "metrics",
    "measure_images": "metrics",
    "validate": "validation.command",
}

__all__ = [
    "Sweep",
    "Viewing",
    "attack",
    "attack_frames",
    "attack_image",
    "compare",
    "error_map",
    "measure",
    "measure_frames",
    "measure_images",
    "validate",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
