"""Bit rate at equal quality, against JSVM."""

from collections.abc import Iterator
from statistics import fmean

from benchmarks.bench import Bench
from benchmarks.curves import SEQUENCES, Sequence, bd_rate
from benchmarks.figures import Figure
from benchmarks.jsvm_curves import kept_curve, measure_curve
from svcwm.codec.model import Model

_MOST_PERCENT = {"fast": 30, "medium": 10, "slow": 2}


def bd_rates(bench: Bench) -> Iterator[Figure]:
    """BD-rate against JSVM on 33 frames of three sequences at QP 25, 29, 33 and 37: QCIF + CIF, GOP 16,
    intra period 16. The rate is the whole stream's, and the quality is the CIF layer's mean luma PSNR. The
    curves are piecewise cubic, and the figure is the mean over the sequences."""
    sequences = {name: Sequence(bench.sequences, name) for name in SEQUENCES}
    anchors = {
        name: (not bench.remeasure_jsvm and kept_curve(sequence)) or measure_curve(sequence, name, bench.jsvm)
        for name, sequence in sequences.items()
    }
    for preset in bench.presets:
        percents = {
            name: bd_rate(anchors[name], sequences[name].curve(Model(), preset)) for name in SEQUENCES
        }
        basis = ", ".join(f"{name} {percent:+.1f}%" for name, percent in percents.items())
        yield Figure(
            f"{preset} against JSVM", fmean(percents.values()), "%", basis, at_most=_MOST_PERCENT[preset]
        )
