"""Del Colle and Gómez: the measured values of Figure 3, and Figures 4 and 5."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from ..claims import Claim, Headline, tally, verdicts
from ..pages import Block
from ..plots import COLOURS, Plot
from ..run import Run
from ..stills import CREDIT, stills
from ..store import Measurement, Results
from ..tables import Table, number
from .trials import FIDELITY_METRICS, JPEG_QUALITIES, iadwt_trial

# T of Eq. 2, and whether the rule is |X| > J. At 8 the coarse diagonal bands and the finest level join in.
_VARIANTS = {
    "IADWT": (0.0, False),
    "IADWT-T": (12.0, False),
    "T = 8": (8.0, False),
    "T = 20": (20.0, False),
    "IADWT, magnitudes": (0.0, True),
    "IADWT-T, magnitudes": (12.0, True),
}
_PAIR = ("IADWT", "IADWT-T")
_DEGRADATIONS = tuple(f"d{quality}" for quality in JPEG_QUALITIES)
_COLUMNS = {
    "length": ("Length", 0),
    **dict(
        zip(
            FIDELITY_METRICS,
            (("PSNR", 1), ("RMS FIT", 2), ("SSIM", 4), ("Masked error", 2), ("F", 3)),
            strict=True,
        )
    ),
    **{name: (f"D, JPEG {name[1:]}", 1) for name in _DEGRADATIONS},
}

# Table 1: points outside the viewers' confidence interval, and the mean distance to their score.
_PUBLISHED = (
    ("RMS FIT", 10, 0.59, 2, 0.18),
    ("SSIM", 9, 0.29, 2, 0.12),
    ("Komparator", 3, 0.26, 3, "0.20"),
    ("F", 1, 0.23, 0, 0.08),
)

Variants = dict[str, dict[str, dict[str, float]]]
"""By variant, picture and figure."""


def measure(run: Run) -> Measurement:
    keys, cells = run.keys(3), list(product(_VARIANTS, stills(run)))
    rows = run.map(iadwt_trial, [(still, *_VARIANTS[name], keys) for name, still in cells], "del-colle")
    variants: Variants = {name: {} for name in _VARIANTS}
    for (name, still), row in zip(cells, rows, strict=True):
        variants[name][still.name] = row
    return {"keys": keys, "variants": variants}


def render(results: Results) -> Iterator[Block]:
    variants = results["model"]["variants"]
    pictures = list(variants["IADWT"])
    claims = list(_claims(variants))
    plain, bounded = (
        f"{_column(variants, name, 'fidelity').mean():.2f}% and {_degradation(variants, name):.1f}%"
        for name in _PAIR
    )
    yield Headline(
        f"On {len(pictures)} pictures, the mean fidelity and the loss of correlation after JPEG are "
        f"{bounded} for IADWT-T, against {plain} for IADWT. {tally(claims)}"
    )
    yield (
        "*Subjective validation of perceptual fidelity metrics for image watermarking* compares two "
        f"strategies on 15 pictures. Here are {len(pictures)} others, each as a mean over "
        f"{results['model']['keys']} keys. F is the S-CIELAB fidelity factor, where 100 is best. D is the "
        "loss of correlation in percent, where 0 is best. Masked error stands in for Komparator, which is "
        "not public. The paper prints neither F nor D on these scales, so only their order can be compared."
    )
    yield verdicts(claims)
    caption = (
        "Figure 4 (left): fidelity. Figure 5 (right): degradation at JPEG 90, 80 and 70, from low to high."
    )
    yield Plot("del-colle", caption, partial(_draw, variants), size=(10, 4.6))
    titles = [title for title, _ in _COLUMNS.values()]
    rows = [
        [name, *(number(_column(variants, name, c).mean(), digits) for c, (_, digits) in _COLUMNS.items())]
        for name in variants
    ]
    caption = "Means over the pictures, with other values of T, and with |X| > J for the printed X > J."
    yield Table(caption, ["Strategy", *titles], rows)
    rows = [
        [picture, name, *(number(variants[name][picture][c], digits) for c, (_, digits) in _COLUMNS.items())]
        for picture, name in product(pictures, _PAIR)
    ]
    yield Table("The measured values of Figures 3 to 5.", ["Picture", "Strategy", *titles], rows, labels=2)
    header = ["Metric", *(f"{name}: {what}" for name in _PAIR for what in ("outside", "distance"))]
    yield Table("The paper's Table 1: how far each metric is from its viewers' scores.", header, _PUBLISHED)
    yield CREDIT


def _column(variants: Variants, name: str, figure: str) -> np.ndarray:
    return np.array([row[figure] for row in variants[name].values()])


def _degradation(variants: Variants, name: str) -> float:
    return float(np.mean([_column(variants, name, each) for each in _DEGRADATIONS]))


def _claims(variants: Variants) -> Iterator[Claim]:
    def wins(figures: tuple[str, ...], sign: int, suffix: str = "") -> np.ndarray:
        plain, bounded = (np.array([_column(variants, n + suffix, f) for f in figures]) for n in _PAIR)
        return sign * (bounded - plain) > 0

    for finding, figures, sign in (
        ("IADWT-T has the shorter mark.", ("length",), -1),
        ("IADWT-T has the higher F on every picture.", ("fidelity",), 1),
        ("IADWT-T has the lower D on every picture, at each JPEG quality.", _DEGRADATIONS, -1),
    ):
        won, other = wins(figures, sign), wins(figures, sign, ", magnitudes")
        evidence = f"In {won.sum()} of {won.size} cases, and in {other.sum()} with |X| > J."
        yield Claim(finding, evidence, bool(won.all()))
    plain, bounded = (_degradation(variants, name) for name in _PAIR)
    yield Claim(
        "IADWT-T gains fidelity at no cost in robustness.",
        f"The mean D is {bounded:.1f}, against {plain:.1f} for IADWT.",
        bounded <= plain,
    )
    yield Claim("F is the metric nearest to viewers' scores, and RMS FIT the farthest.", "It needs viewers.")
    yield Claim(
        "T = 12 suits all pictures best.", "The paper gives no measure of best. Other values are below."
    )


def _draw(variants: Variants, figure: Figure) -> None:
    pictures = list(variants["IADWT"])
    fidelity, degradation = figure.subplots(1, 2, sharey=True)
    for name, colour, marker in zip(_PAIR, COLOURS, "ox", strict=False):
        fidelity.plot(_column(variants, name, "fidelity"), pictures, marker, color=colour, label=name)
        for column in _DEGRADATIONS:
            degradation.plot(_column(variants, name, column), pictures, marker, color=colour)
    fidelity.set(xlabel="F (%)")
    fidelity.invert_yaxis()
    degradation.set(xlabel="D (%)")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
