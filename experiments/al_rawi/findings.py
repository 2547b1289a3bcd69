"""Al-Rawi, Sadiq and Farhan: Tables 1 to 4, and Figures 9, 11 and 12."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from svcwm.monitor.meter import paper_rating
from svcwm.video.psnr import psnr_of

from ..claims import Claim, Headline, tally, verdicts
from ..pages import Block
from ..plots import COLOURS, Plot
from ..run import Run
from ..stills import CREDIT, Still, stills
from ..store import Measurement, Results
from ..tables import Table, number
from .trials import fragile_trial


class _Printed(NamedTuple):
    quality: str
    """As the paper's observer saw its own pictures."""
    images: tuple[float, ...]
    """NC in Table 3."""
    frames: tuple[float, ...]
    """NC in Table 4."""
    psnr: float
    """The mean of Table 4."""


_PUBLISHED = {
    "jpeg:16": _Printed("bad", (), (0.58, 0.56, 0.50, 0.49), 28.6),
    "salt-pepper:0.002": _Printed("good", (), (0.81, 0.79, 0.94, 0.95), 28.7),
    "salt-pepper:0.02": _Printed("low", (), (0.65, 0.64, 0.65, 0.64), 21.4),
    "salt-pepper:0.09": _Printed("bad", (), (0.48, 0.50, 0.47, 0.50), 14.9),
    "blur:0.4": _Printed("good", (0.72, 0.75, 0.76, 0.74), (0.77, 0.77, 0.79, 0.76), 33.7),
    "blur:1": _Printed("bad", (0.50, 0.51, 0.51, 0.51), (0.51, 0.50, 0.50, 0.52), 28.8),
    "noise:1%": _Printed("good", (0.68, 0.71, 0.69, 0.66), (0.69, 0.65, 0.71, 0.67), 39.2),
    "noise:3%": _Printed("bad", (0.49, 0.47, 0.49, 0.50), (0.43, 0.42, 0.48, 0.50), 30.5),
    "dust:2": _Printed("low", (0.60, 0.55, 0.58, 0.58), (0.55, 0.53, 0.55, 0.52), 27.1),
    "dust:5": _Printed("bad", (0.55, 0.52, 0.51, 0.50), (0.44, 0.50, 0.49, 0.47), 23.6),
    "ripple:100": _Printed("bad", (0.50, 0.50, 0.53, 0.47), (0.45, 0.49, 0.48, 0.48), 25.3),
}
_MILD = "jpeg:90"
_DENSITIES = tuple(f"salt-pepper:{share}" for share in (0.002, 0.005, 0.01, 0.02, 0.09))
_ATTACKS = tuple(dict.fromkeys([*_PUBLISHED, *_DENSITIES, _MILD]))
_PUBLISHED_RIGHT = 0.93
_FRAMES = (0, 5, 10, 15)

Pictures = dict[str, Any]


def measure(run: Run) -> Measurement:
    images = [still for still in stills(run) if still.name != "foreman"]
    frames = [Still(f"foreman {index}", run.clip("33-frames/foreman"), index) for index in _FRAMES]
    tasks = [(still, _ATTACKS, seed) for seed, still in enumerate([*images, *frames])]
    *rows, flat = run.map(fragile_trial, [*tasks, (None, (), 0)], "al-rawi")
    by_name = {still.name: row for still, row in zip([*images, *frames], rows, strict=True)}
    groups = {"images": images, "frames": frames}
    return {**{key: {s.name: by_name[s.name] for s in group} for key, group in groups.items()}, "flat": flat}


def render(results: Results) -> Iterator[Block]:
    images, frames = results["model"]["images"], results["model"]["frames"]
    pictures = images | frames
    claims = [*_claims_on_the_mark(pictures), *_claims_on_ratings(pictures, results["model"]["flat"])]
    yield Headline(
        f"After our versions of the paper's distortions, the fragile mark puts {_rated_right(pictures):.0%} "
        f"of the pictures in the paper's class of quality (published: {_PUBLISHED_RIGHT:.0%}). "
        f"{tally(claims)}"
    )
    yield (
        "*Digital video quality metric based on watermarking technique with Geffe generator* rates a "
        "picture by NC, the correlation that is left of a fragile mark: good above 0.65, and bad up to "
        f"0.53. Here are {len(images)} images and {len(frames)} frames of foreman, in RGB. MSE and PSNR are "
        "of red. The paper names its distortions and does not define them, so `svcwm attack` has "
        "definitions of our own."
    )
    yield verdicts(claims)
    rows = []
    for strength in "1234":
        nc, mse = (_figures(pictures, "strengths", strength, name) for name in ("nc", "mse"))
        printed = ("0.47 to 0.50", "51.15 to 51.38") if strength == "4" else ("–", "–")
        rows.append([strength, _span(nc), "0.99 to 1", _span(mse), printed[0], _span(_psnr(mse)), printed[1]])
    yield Table("Tables 1 and 2: no distortion.", ("M", "NC", "Paper", "MSE", "Paper", "PSNR", "Paper"), rows)
    rows = []
    for spec, printed_row in _PUBLISHED.items():
        ours = [_span(_figures(group, "attacks", spec, "nc")) for group in (images, frames)]
        psnr = number(float(_psnr(_figures(frames, "attacks", spec, "mse")).mean()))
        theirs = [_span(np.array(values)) for values in (printed_row.images, printed_row.frames)]
        agreed = f"{_agreement(pictures, spec).sum()} of {len(pictures)}"
        rows.append(
            [
                spec,
                printed_row.quality,
                ours[0],
                theirs[0],
                ours[1],
                theirs[1],
                psnr,
                number(printed_row.psnr),
                agreed,
            ]
        )
    header = (
        "Distortion",
        "Paper's class",
        "NC, images",
        "Paper",
        "NC, frames",
        "Paper",
        "PSNR, frames",
        "Paper",
    )
    yield Table("Tables 3 and 4: M = 4, after each distortion.", (*header, "In that class"), rows, labels=2)
    caption = (
        "Left, Figures 9 and 11: NC against MSE, with salt and pepper as a line for each frame and the other "
        "distortions as dots. Right, Figure 12: salt and pepper by frame, with the paper's values dashed."
    )
    yield Plot("al-rawi", caption, partial(_draw, frames))
    yield CREDIT


def _figures(pictures: Pictures, group: str, case: str, name: str) -> np.ndarray:
    return np.array([picture[group][case][name] for picture in pictures.values()])


def _psnr(mse: np.ndarray) -> np.ndarray:
    return np.array([psnr_of(each) for each in mse])


def _span(values: np.ndarray) -> str:
    return f"{values.min():.2f} to {values.max():.2f}" if values.size else "–"


def _agreement(pictures: Pictures, spec: str) -> np.ndarray:
    ratings = [paper_rating(nc) for nc in _figures(pictures, "attacks", spec, "nc")]
    return np.array(ratings) == _PUBLISHED[spec].quality


def _rated_right(pictures: Pictures) -> float:
    return float(np.mean([_agreement(pictures, spec) for spec in _PUBLISHED]))


def _claims_on_the_mark(pictures: Pictures) -> Iterator[Claim]:
    nc = {strength: _figures(pictures, "strengths", strength, "nc").mean() for strength in "1234"}
    psnr = _psnr(_figures(pictures, "strengths", "4", "mse"))
    yield Claim("The mark leaves 51 dB or more.", f"{_span(psnr)} dB at M = 4.", bool(psnr.min() >= 51))
    yield Claim(
        "At M = 4 it is read back with an NC of 0.99 or more.", f"The mean is {nc['4']:.3f}.", nc["4"] >= 0.99
    )
    yield Claim(
        "So it is at M = 1, 2 and 3.",
        f"The means are {nc['1']:.2f}, {nc['2']:.2f} and {nc['3']:.2f}. A change below half a step rounds "
        "away.",
        min(nc.values()) >= 0.99,
    )
    curves = np.array([_figures(pictures, "attacks", s, "nc") for s in _PUBLISHED if s.startswith("salt")])
    falling = (np.diff(curves, axis=0) < 0).all(axis=0)
    yield Claim(
        "With salt and pepper, NC falls as MSE grows.",
        f"On {falling.sum()} of {falling.size} pictures.",
        bool(falling.all()),
    )


def _claims_on_ratings(pictures: Pictures, flat: dict[str, Any]) -> Iterator[Claim]:
    families: dict[str, list[np.ndarray]] = {}
    for spec in _PUBLISHED:
        families.setdefault(spec.partition(":")[0], []).append(_agreement(pictures, spec))
    shares = {family: float(np.mean(rows)) for family, rows in families.items()}
    overall = _rated_right(pictures)
    guarded = np.mean(
        [_figures(pictures, "attacks", s, "quality") == p.quality for s, p in _PUBLISHED.items()]
    )
    yield Claim(
        f"NC puts {_PUBLISHED_RIGHT:.0%} of distorted pictures in the right class.",
        f"{overall:.0%} fall in the class that the paper gives that distortion; no one viewed ours. "
        f"With the guards of svcwm monitor against ties and chance, {guarded:.0%} do.",
        overall >= _PUBLISHED_RIGHT,
    )
    listing = ", ".join(f"{family} {share:.0%}" for family, share in shares.items())
    yield Claim("Salt and pepper is never misjudged.", f"Right: {listing}.", shares["salt-pepper"] == 1)
    worst = min(shares, key=shares.__getitem__)
    yield Claim("Dust and scratches is misjudged most.", f"The worst is {worst}.", worst == "dust")
    mild, harsh = (_figures(pictures, "attacks", spec, "nc").mean() for spec in (_MILD, "jpeg:16"))
    psnr = _psnr(_figures(pictures, "attacks", _MILD, "mse")).mean()
    yield Claim(
        "NC tells the quality of compressed pictures.",
        f"JPEG 90 leaves {psnr:.1f} dB and an NC of {mild:.2f}, and JPEG 16 an NC of {harsh:.2f}.",
        paper_rating(mild) == "good" and mild > harsh,
    )
    reading = flat["unmarked"]
    yield Claim(
        "An NC above 0.65 means good quality.",
        f"An unmarked grey picture has {reading['nc']:.2f}. svcwm monitor rates it {reading['quality']}.",
        paper_rating(reading["nc"]) != "good",
    )
    yield Claim("Reading a frame takes about 0.9 s (Figure 8).", "That is a figure of the authors' computer.")


def _draw(frames: Pictures, figure: Figure) -> None:
    curves, by_frame = figure.subplots(1, 2, sharey=True)
    for (name, frame), colour in zip(frames.items(), COLOURS, strict=False):
        for specs, style in ((_DENSITIES, "-"), ([s for s in _ATTACKS if s not in _DENSITIES], ".")):
            points = ([frame["attacks"][spec][axis] for spec in specs] for axis in ("mse", "nc"))
            curves.plot(*points, style, color=colour, label=name if style == "-" else None)
    for spec, colour in zip([s for s in _PUBLISHED if s in _DENSITIES], COLOURS[4:], strict=True):
        by_frame.plot(_FRAMES, _figures(frames, "attacks", spec, "nc"), "o-", color=colour, label=spec)
        by_frame.plot(_FRAMES, _PUBLISHED[spec].frames, "--", color=colour)
    curves.set(xlabel="MSE", ylabel="NC", xscale="log")
    by_frame.set(xlabel="frame", xticks=_FRAMES)
    figure.legend(loc="outside right center", frameon=False)
