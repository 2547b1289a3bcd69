"""The README's figures, from the committed results and benchmarks: `make headlines` writes them into it."""

import json
import re
from statistics import mean, median
from typing import Any

from svcwm.experiments import store
from svcwm.experiments.meerwald_uhl.detection_tables import agreement
from svcwm.experiments.meerwald_uhl.findings import as_published
from svcwm.experiments.pages import read_section
from svcwm.experiments.studies import repost_trials
from svcwm.experiments.studies.leaderboard import standing, svc
from svcwm.experiments.studies.leaderboard.board import Board, Layer

from manual import ROOT

README = ROOT / "README.md"
RESULTS = ROOT / "experiments" / "results"
BENCHMARKS = ROOT / "benchmarks" / "results.json"
REGION = re.compile(r"(?<=<!-- manual/headlines.py writes from here -->\n).*(?=<!-- to here -->)", re.DOTALL)

_EMBEDDING = ("embed", "embed-1080p")
_PATHS = {"codec": "`--codec h264`", "base": "SVC base layer"}
_EDITS = {
    "CRF 23": "x264 at CRF 23",
    "CRF 28": "x264 at CRF 28",
    "CRF 33": "x264 at CRF 33",
    "letterboxing": "Letterboxing, then CRF 28",
    "flip": "A flip, then CRF 28",
    "rotation by 5°": "Rotation by 5°, then CRF 28",
    "crop to 75%": "A crop to 75% of each side, then CRF 28",
    "crop to 50%": "A crop to 50%, then CRF 28",
}


def text() -> str:
    sections = {
        "What holds of the paper": [_detection_in_pictures(), _detection_in_levels(), _saving()],
        "The default mark": [_reposts(), _visibility()],
        "Against other strategies": [
            *_leaderboard(),
            _svc_leaderboard(),
            _headline("rivagan"),
            _headline("videoseal"),
        ],
        "Naming a leaker": [_headline("fingerprint")],
        "The built-in codec": [_codec()],
    }
    return (
        "".join(f"\n## {title}\n\n" + "\n\n".join(parts) + "\n" for title, parts in sections.items()) + "\n"
    )


def _load(item: str) -> dict[str, Any]:
    return store.load(RESULTS, item)["model"]


def _headline(item: str) -> str:
    """The sentences that open the item's own page."""
    headline = read_section(RESULTS, item).headline
    return f"{headline.removesuffix('.')} ([{item}](experiments/results/{item}.md))."


def _require(holds: bool, words: str) -> None:
    """Words go out of date as figures do."""
    if not holds:
        raise ValueError(f"the results no longer support {words!r}: rewrite it in manual/headlines.py")


def _agreement(table: str, strategy: str, column: str) -> tuple[bool, str]:
    """Whether our z is the published one, and the figures."""
    measurement = _load(table)
    ours, theirs, r = agreement(measurement["tables"][strategy], store.published()[table], column)
    agrees = as_published({"model": measurement}, table, strategy, column, column).holds is True
    return agrees, f"{ours:.1f} (published: {theirs:.1f}; correlation {r:.2f})"


def _detection_in_pictures() -> str:
    base_agrees, base = _agreement("table1", "every-block", "l0")
    top_agrees, top = _agreement("table1", "every-block", "l1_compensated")
    printed_agrees, printed = _agreement("table1", "nonzero", "l0")
    _require(base_agrees and top_agrees and not printed_agrees, "reproduced, but not by the rule as printed")
    return (
        "- **Detection in decoded pictures is reproduced, but not by the rule as printed.** Over the "
        f"{len(store.published()['table1'])} sequences of [Table 1](experiments/results/table1.md), our mean "
        f"response in the base layer is {base}. In the enhancement layer it is {top}. We chose to mark every "
        "block because that fits. Marking only non-zero coefficients, as the paper says, gives "
        f"{printed}."
    )


def _detection_in_levels() -> str:
    base_agrees, base = _agreement("table2", "every-block", "l0")
    top_agrees, top = _agreement("table2", "every-block", "l1_none")
    _require(not base_agrees and not top_agrees, "Table 2 is not reproduced")
    return (
        "- **The responses in the stream's coefficients are not reproduced.** The mark is found, but the "
        "sequences do not follow [Table 2](experiments/results/table2.md). The mean response is "
        f"{base} in the base layer, and {top} in the enhancement layer."
    )


def _saving() -> str:
    def changes(layers: str) -> list[tuple[bool, list[float] | None]]:
        """For each setting of each encoder: whether compensation saves bits, and its BD-rates."""
        found = []
        for measurement in store.load(RESULTS, "savings").values():
            points = [each for each in measurement["points"] if each["layers"] == layers]
            by_place = {(each["way"], each["lambda_qp"], each["period"]): each for each in points}
            for (way, lambda_qp, period), point in by_place.items():
                if way == "compensated":
                    plain = by_place["untouched", lambda_qp, period]
                    found.append((mean(point["kbps"]) < mean(plain["kbps"]), point.get("bd_rate")))
        return found

    spatial, quality = changes("spatial"), changes("cgs")
    saves = [sum(saving for saving, _ in each) for each in (spatial, quality)]
    overheads = [mean(rates) for saving, rates in quality if saving and rates]
    _require(saves[0] == 0 < saves[1] and min(overheads) > 0, "the saving is not reproduced")
    return (
        "- **The saving of bits is not reproduced with a spatial layer.** The paper's compensation lowers "
        f"the mean bit rate in none of {len(spatial)} [combinations of settings and encoder]"
        f"(experiments/results/savings.md). With a quality layer it does in {saves[1]} of {len(quality)}, "
        f"but at equal PSNR it then needs {min(overheads):.0f} to {max(overheads):.0f}% more bits."
    )


def _reposts() -> str:
    found = _load("reposts")["paths"]
    paths = {title: found[path] for path, title in _PATHS.items()}

    def cost(clips: dict[str, Any], name: str, digits: int) -> str:
        values = [clip[name] for clip in clips.values()]
        return f"{median(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"

    def decoded(clips: dict[str, Any], payload: str, edit: str) -> str:
        outcomes = [clip[payload][edit]["message"] for clip in clips.values() if edit in clip[payload]]
        return f"{outcomes.count('read')} of {len(outcomes)}"

    rows = [
        ["Bit-rate overhead, %", *(cost(clips, "bits", 1) for clips in paths.values())],
        ["Luma PSNR lost, dB", *(cost(clips, "loss", 2) for clips in paths.values())],
    ]
    for edit, title in _EDITS.items():
        rows.append([title, *(decoded(clips, "short", edit) for clips in paths.values())])
    rows.append(["256 bits, x264 at CRF 28", *(decoded(clips, "long", "CRF 28") for clips in paths.values())])
    return (
        "The table has the two forms that players show, with the `fast` preset, on clips from CIF to 720p. "
        f"They last up to {repost_trials.SECONDS} seconds, and shorter ones fare worse. Costs are at "
        "equal CRF or QP, as the median and range over the clips. The other rows count the clips whose 64 "
        "bits are decoded after [an edit](experiments/results/reposts.md). Some of these clips shaped the "
        "mark's design.\n\n"
    ) + _table(["", *paths], rows)


def _visibility() -> str:
    measurement = _load("visibility")

    def losses(path: str) -> str:
        # The first marked encode has the default strength.
        lost = [
            clip["unmarked"]["jod"] - clip["marked"][0]["jod"] for clip in measurement[path]["clips"].values()
        ]
        return f"{min(lost):.2f} to {max(lost):.2f} JOD"

    clips = measurement["codec"]["clips"].values()
    overheads = [100 * (clip["marked"][0]["kbps"] / clip["unmarked"]["kbps"] - 1) for clip in clips]
    return (
        f"With the default `medium` preset, on {len(clips)} CIF clips that include flat and dark ones, "
        f"`--codec h264` has a median overhead of {median(overheads):.1f}%, and at most "
        f"{max(overheads):.1f}%. ColorVideoVDP rates it {losses('codec')} below the unmarked encode, and "
        f"SVC's top layer {losses('top')} below ([visibility](experiments/results/visibility.md))."
    )


def _leaderboard() -> list[str]:
    measurement = _load("leaderboard")
    board, layers = Board(measurement), [Layer("video")]
    options = board.options
    strength = median(trial["strength"] for trial in board.trials["informed"])
    losses = next(iter(standing.blocks(board, layers)))
    return [
        f"[The leaderboard](experiments/results/leaderboard.md) puts {len(board.trials)} strategies through "
        f"{len(board.attacks)} attacks on {len(measurement['clips'])} clips, with `--codec h264` and at an "
        f"equal PSNR loss of {options['levels'][0]:g} dB. That takes a median of {strength:.2f} times the "
        f"default strength of `informed`. {standing.headline(board, layers)} In the chart, a star means that "
        "some trials missed the wanted loss.",
        "![Each strategy's detection rate after attacks](experiments/results/leaderboard.png)",
        str(losses),
    ]


def _svc_leaderboard() -> str:
    board = Board(_load("leaderboard-svc"))
    papers = board.rate("every-block", svc.BASE, board.attacks)["mean"]
    rates = standing.beside_best_rival(board, svc.BASE, board.attacks)
    aligned = standing.aligned_attacks(board)
    intervals = {name: board.rate(name, svc.BASE, aligned)["interval"] or (0, 1) for name in board.trials}
    lowest, _ = intervals.pop("informed")
    _require(any(high >= lowest for _, high in intervals.values()), "its lead is within the intervals")
    return (
        "[A second leaderboard](experiments/results/leaderboard-svc.md) uses the built-in codec, and so has "
        f"the in-loop marks too. In the base layer, {rates}. The paper's `every-block` has {papers:.0%}. Of "
        "these marks, only `informed` searches for a crop or a rotation. Without those attacks, its lead is "
        "within the intervals."
    )


def _codec() -> str:
    parts = json.loads(BENCHMARKS.read_text(encoding="utf-8"))["parts"]

    def figure(part: str, row: str, column: str) -> float:
        (value,) = (f["value"] for f in parts[part]["figures"] if (f["row"], f["column"]) == (row, column))
        return value

    def row(preset: str) -> list[str]:
        speeds = (figure(part, f"embed --preset {preset}", "Speed against x264") for part in _EMBEDDING)
        rate = figure("presets", preset, "Mean BD-rate")
        return [f"`{preset}`", f"{rate:+.1f}%", *(f"{speed:.2f}×" for speed in speeds)]

    header = ["Preset", "BD-rate against JSVM, CIF", "Speed of `embed` against x264, CIF", "The same, 1080p"]
    ours, x264 = (figure("embed", each, "Bit rate") for each in ("embed --preset medium", "x264"))
    spread = max(parts[part]["spread"] for part in _EMBEDDING)
    return (
        "JSVM decodes this codec's streams exactly. In [the benchmarks](benchmarks/results.md), `embed` "
        "codes and marks two layers, and x264 codes only the larger, each on one thread. Times vary by up to "
        f"{spread:.0%} between runs. On the CIF clip at QP 25, the default `medium` takes {ours / x264:.1f} "
        "times x264's bits.\n\n"
    ) + _table(header, [row("medium"), row("fast")])


def _table(header: list[str], rows: list[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


if __name__ == "__main__":
    README.write_text(REGION.sub(lambda _: text(), README.read_text(encoding="utf-8")), encoding="utf-8")
