"""P_E against the payload, for every strategy that lives in the syntax."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from svcwm.evaluate.intervals import mean_interval
from svcwm.evaluate.steganalysis import extract_features
from svcwm.evaluate.steganalysis.features.registry import ALL
from svcwm.evaluate.steganalysis.features.vectors import CANDIDATES, CENTRE
from svcwm.evaluate.steganalysis.records import Result
from svcwm.evaluate.steganalysis.records import Results as Study
from svcwm.evaluate.steganalysis.report import charts, tables
from svcwm.operations import steganalyse
from svcwm.video.ffmpeg.encoders import X264

from ..claims import Headline
from ..clips import read_clip
from ..pages import Block
from ..plots import Plot
from ..run import Run
from ..store import Measurement, Results
from ..tables import Table, number

CLIPS = (
    *("akiyo", "bowing", "bridge_far", "bus", "city", "coastguard", "container", "deadline", "flower"),
    *("football", "foreman", "hall_monitor", "highway", "husky", "mother_daughter", "news", "pamphlet"),
    *("paris", "sign_irene", "silent", "soccer", "students", "tempete", "waterfall"),
)
# Those that follow no rate get a second payload from a parameter.
STRATEGIES = (
    *("motion-vector", "stc-vectors", "parity", "stc-levels", "intra-mode", "drift-free"),
    *("reversible:most=16", "reversible", "block-energy:threshold=10", "block-energy"),
)
RATES = (0.1, 0.25, 0.5)
FRAMES = 33
_PLAIN, _CODED = "motion-vector", "stc-vectors"

_X264_FRAMES, _X264_GROUP = 36, 12
_READINGS = {"npelo": "P and B pictures", "npelo:b_pictures=false": "P pictures"}
_PUBLISHED_CENTRES = (0.987, 0.986, 0.863, 0.854)


def measure(run: Run) -> Measurement:
    clips = [run.clip(name) for name in CLIPS]

    def analysed(strategies: str | Sequence[str], rates: Sequence[float]) -> Study:
        return cast(
            Study, steganalyse(clips, strategies=strategies, rates=rates, frames=FRAMES, sweep=run.sweep)
        )

    study = analysed(STRATEGIES, RATES)
    rows = [*analysed(_PLAIN, [1])["results"], *study["results"]]
    # The payloads alone choose these rates.
    plain = sorted((row["bits_per_frame"] or 0, row["rate"] or 0) for row in _of(rows, _PLAIN))
    coded = _of(rows, _CODED)
    payloads, rates = np.transpose([(0, 0), *plain])
    equal = [round(float(np.interp(row["bits_per_frame"] or 0, payloads, rates)), 3) for row in coded]
    rivals = {row["rate"]: row for row in _of(analysed(_PLAIN, equal)["results"], _PLAIN)} if coded else {}
    order = {name: index for index, name in enumerate(STRATEGIES)}
    rows.sort(key=lambda row: (order[row["strategy"]], row["rate"] or 0))
    centres = np.mean(run.map(x264_centres, clips, "x264"), axis=0)
    # The page needs each clip's error only with all features.
    kept = [row if row["features"] == ALL else row | {"by_clip": []} for row in rows]
    return {
        "study": {**study, "results": kept},
        "equal_payloads": [_paired(row, rivals[rate]) for row, rate in zip(coded, equal, strict=True)],
        "centres": dict(zip(_READINGS.values(), centres.tolist(), strict=True)),
    }


def x264_centres(clip: Path) -> list[list[float]]:
    """For each reading, the centre of each of NPELO's four groups, as in `x264 --analyse all --qp 25`."""
    info, frames = read_clip(clip, _X264_FRAMES)
    context = X264.open(info, crf=0, preset="medium")
    context.options = {"preset": "medium", "qp": "25", "x264-params": "partitions=all"}
    with tempfile.TemporaryDirectory(prefix="svcwm-steganalysis-") as folder:
        path = Path(folder, "cover.264")
        path.write_bytes(b"".join(map(bytes, X264.encode(context, frames, info))))
        found = extract_features(path, list(_READINGS), group=_X264_GROUP)
    return [rows[:, CENTRE::CANDIDATES].mean(axis=0).tolist() for rows in found.values()]


def _of(rows: Sequence[Result], strategy: str) -> list[Result]:
    return [row for row in rows if (row["strategy"], row["features"]) == (strategy, ALL)]


def _paired(coded: Result, plain: Result) -> dict[str, Any]:
    errors = {each["clip"]: each["p_e"] for each in plain["by_clip"]}
    gain, half_width = mean_interval([each["p_e"] - errors[each["clip"]] for each in coded["by_clip"]])
    fields = ("rate", "bits_per_frame", "p_e")
    sides = {
        name: {key: dict(row)[key] for key in fields} for name, row in ((_CODED, coded), (_PLAIN, plain))
    }
    return sides | {"gain": gain, "half_width": half_width, "clips": len(coded["by_clip"])}


def render(results: Results) -> Iterator[Block]:
    measured = results["model"]
    study = cast(Study, measured["study"])
    options = study["options"]
    yield _headline([row for row in study["results"] if row["features"] == ALL])
    yield (
        f"`svcwm steganalyse` on the first {options['frames']} frames of {len(study['clips'])} CIF clips, in "
        f"one layer at QP {study['results'][0]['qp']} with the default GOP. A sample is {options['group']} "
        "frames. Each P_E comes from a classifier that knows the strategy and the rate, and is tested on "
        "clips that it was not trained on. So few clips train a weak classifier, and more may lower P_E. "
        "The cost of `stc-vectors` was tuned against this classifier on half of the clips, which flatters it."
    )
    # A strategy keeps one curve where a parameter sets its payload.
    merged = [
        row | {"strategy": row["strategy"].partition(":")[0]}
        for row in study["results"]
        if row["features"] == ALL
    ]
    for plot in charts.against_payload(cast(Study, {**study, "results": merged})):
        yield Plot("steganalysis", plot.caption, plot.chart.draw, (7.5, 4.6))
    for make in (tables.summary, tables.details, tables.controls, tables.failures):
        if table := make(study):
            yield Table(table.caption, table.header, table.texts(), table.labels)
    yield _equal_payloads(measured["equal_payloads"])
    yield _centres(measured["centres"])
    yield (
        "The published means are those of the covers' feature files in the GitHub repository "
        "HassanMohamedGit/OpenH264-RealTime-steg, which the closed extractor made from another set of clips."
    )


def _headline(rows: Sequence[Result]) -> Headline:
    fullest = {row["strategy"].partition(":")[0]: row for row in rows}
    errors = ", ".join(
        f"`{name}` {number(row['p_e'], 2)} ({number(row['bits_per_frame'], 0)})"
        for name, row in fullest.items()
    )
    return Headline(
        f"A P_E of 0.5 is guessing. At each strategy's largest payload (in bits per frame), it is: {errors}."
    )


def _equal_payloads(pairs: Sequence[dict[str, Any]]) -> Table:
    rows = [
        [
            *(
                text
                for side in (pair[_CODED], pair[_PLAIN])
                for text in (f"{side['rate']:g}", number(side["bits_per_frame"]), number(side["p_e"], 3))
            ),
            f"{number(pair['gain'], 3, signed=True)} ± {number(pair['half_width'], 3)}",
        ]
        for pair in pairs
    ]
    header = [text for name in (_CODED, _PLAIN) for text in (f"Rate of {name}", "Bits per frame", "P_E")]
    caption = (
        f"{_CODED} against {_PLAIN} at about the same mean payload, with all features. The difference in P_E "
        "is taken clip by clip, and has Student's 95% interval."
    )
    return Table(caption, [*header, "Difference"], rows, labels=0)


def _centres(centres: dict[str, list[float]]) -> Table:
    rows = [[f"svcwm, {name}", *(number(each, 3) for each in values)] for name, values in centres.items()]
    rows.append(["Published, in the files' order", *(number(each, 3) for each in _PUBLISHED_CENTRES)])
    caption = (
        f"The mean centre feature of each group of npelo, on {_X264_FRAMES} frames of each clip from x264 "
        "at QP 25. In svcwm, groups 1 and 2 use the SAD, and groups 3 and 4 the SATD."
    )
    return Table(caption, ["Features", *(f"Group {each}" for each in range(1, 5))], rows)
