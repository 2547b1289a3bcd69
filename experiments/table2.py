"""Table 2: location-aware detection in the levels of the first frame, marked in the base layer only."""

from collections.abc import Iterator

from .detection_tables import measure_table, side_by_side
from .pages import Block
from .run import Run
from .store import Measurement, Results

COLUMNS = {
    "l0": ("L0", "none", "l0_residual"),
    "l1_none": ("L1, base mark only", "none", "l1_residual"),
}


def measure(run: Run) -> Measurement:
    return measure_table(run, COLUMNS, "table2")


def render(results: Results) -> Iterator[Block]:
    yield (
        "The streams of Table 1 with the mark in the base layer only. The levels of L1 are downsampled by "
        "Eq. 12. They hold the inverted mark wherever a macroblock is predicted from L0."
    )
    yield from side_by_side("table2", COLUMNS, results)
