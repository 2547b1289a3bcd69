"""The tables of a comparison, from its results alone."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

from svcwm.evaluate.comparison.conditions import UNTOUCHED
from svcwm.evaluate.comparison.rates import FEWEST_FOR_INTERVAL
from svcwm.evaluate.comparison.records import (
    FATES,
    AttackSummary,
    BdRateRecord,
    BitSummary,
    Fate,
    SummaryRow,
    TimeRecord,
)
from svcwm.evaluate.comparison.report.view import ResultsView, Setting, UnmarkedMeans
from svcwm.evaluate.comparison.results import grouped, mean_of
from svcwm.evaluate.intervals import mean_interval
from svcwm.evaluate.metrics import METRICS
from svcwm.tables import Cell, Table

NOT_APPLICABLE = "n/a"
FAILED = "failed"
_OWN_MESSAGE = "‡"
# A smaller difference means nothing, however steady it is. For other metrics it is ten in the last digit.
_RESOLUTIONS = {"vmaf": 1.0}
_NOT_APPLICABLE_NOTE = (
    "A reading does not apply (n/a) where the attack leaves no H.264 stream for it, or moves its locations."
)

_FRAGILE_NOTE = "Fragile marks, which are in the stream's syntax and are not meant to survive decoding. "

Column = tuple[str, Callable[[SummaryRow], Cell | str]]


def fixed(value: float | None, decimals: int, *, signed: bool = False) -> str:
    if value is None:
        return "–"
    return f"{value:{'+' if signed else ''}z,.{decimals}f}".replace("-", "−")


def starred(text: str, row: SummaryRow) -> str:
    return f"{text}*" if row["off_target"] else text


def payload_size(row: SummaryRow) -> str:
    size = fixed(row["payload_bits"], 0)
    return size + _OWN_MESSAGE if row["payloads_refused"] else size


def footnotes(view: ResultsView, rows: Sequence[SummaryRow]) -> str:
    """For `starred` and `payload_size`."""
    notes = ""
    if any(row["off_target"] for row in rows):
        notes += f" * Some trials are off target: they miss the wanted {view.wanted}."
    if any(row["payloads_refused"] for row in rows):
        notes += f" {_OWN_MESSAGE} Has no room for the payload, and carries bits of its own, or none."
    return notes


def costs(view: ResultsView, row: SummaryRow, quality: str) -> tuple[str, str]:
    """The extra rate and `quality`. The star goes to the one that was to be equal."""
    rate = fixed(row["extra_rate"], 1, signed=True)
    if view.options["level_kind"] == "extra_rate":
        return starred(rate, row), quality
    return rate, starred(quality, row)


def _table(
    view: ResultsView,
    kind: str,
    setting: Setting,
    caption: str,
    columns: Sequence[Column],
    rows: Sequence[SummaryRow],
) -> Table:
    def line(row: SummaryRow) -> list[Cell]:
        notes = [row["error"]] if row["error"] and kind.startswith("summary") else []
        if not row["trials"]:
            return [Cell(view.label(row)), Cell(FAILED, notes)]
        name = Cell(view.label(row), notes)
        cells = (make(row) for _, make in columns)
        return [name, *(cell if isinstance(cell, Cell) else Cell(cell) for cell in cells)]

    caption = f"{view.setting_name(setting)}. {caption}{view.dagger_note}"
    header = ["Strategy", *(title for title, _ in columns)]
    return Table(caption, header, list(map(line, rows)), name=view.file_name(kind, setting))


def _read(row: SummaryRow) -> int:
    return row["after_attacks"]["detected"] + row["after_attacks"]["missed"]


def survival(row: SummaryRow, fate: Fate = "detected") -> float:
    """In percent of all trials and attacks, whether or not the mark could be read after them."""
    return 100 * row["after_attacks"][fate] / sum(row["after_attacks"][each] for each in FATES)


def _count(count: int | None, total: int) -> str:
    return fixed(None, 0) if count is None or not total else f"{count}/{total}"


def percent(share: float | None) -> str:
    return fixed(None if share is None else 100 * share, 1)


def error_rate(bits: BitSummary) -> float | None:
    """From `bit_accuracy`, which older results have too."""
    return None if bits["bit_accuracy"] is None else 1 - bits["bit_accuracy"]


def summary(view: ResultsView, setting: Setting) -> Table:
    return _summary(view, "summary", setting, view.robust(setting))


def fragile(view: ResultsView, setting: Setting) -> Table | None:
    rows = view.fragile(setting)
    return _summary(view, "summary-fragile", setting, rows, _FRAGILE_NOTE) if rows else None


def _summary(view: ResultsView, kind: str, setting: Setting, rows: list[SummaryRow], lead: str = "") -> Table:
    def both_costs(row: SummaryRow) -> tuple[str, str]:
        return costs(view, row, fixed(row[view.loss], 2))

    columns: list[Column] = [
        ("Strength", lambda row: fixed(row["strength"], 2)),
        ("Overhead (%)", lambda row: both_costs(row)[0]),
        ("PSNR loss (dB)", lambda row: both_costs(row)[1]),
        ("z, no attack", lambda row: fixed(row["attacks"][0]["z"], 1)),
    ]
    if any(row["payload_bits"] or row["payloads_refused"] for row in rows):
        columns.append(("Payload (bits)", payload_size))
    if any(row["capacity_bits"] is not None for row in rows):
        columns.append(("Capacity (bits)", lambda row: fixed(row["capacity_bits"], 0)))
    if view.attacked:
        columns += _after_attacks(rows)
    return _table(view, kind, setting, lead + summary_notes(view, rows), columns, rows)


def summary_notes(view: ResultsView, rows: Sequence[SummaryRow]) -> str:
    notes = "Means over clips and keys. Costs are against the same clip coded without a mark, and the loss "
    notes += "counts what a mark adds to chroma." if view.counts_chroma else "is that of luma alone."
    if view.attacked:
        notes += " Detections, payloads and BER are counted after the attacks."
    if any(row["after_attacks"]["not_applicable"] for row in rows):
        notes += f" {_NOT_APPLICABLE_NOTE} Such a test is no miss, but the detection rate is of all tests."
    return notes + footnotes(view, rows)


def _after_attacks(rows: Sequence[SummaryRow]) -> Iterator[Column]:
    def any_has(fate: Fate) -> bool:
        return any(row["after_attacks"][fate] for row in rows if row["trials"])

    yield "Detected", lambda row: _count(row["after_attacks"]["detected"], _read(row))
    if any_has("not_applicable"):
        yield NOT_APPLICABLE, lambda row: str(row["after_attacks"]["not_applicable"])
    if any_has("failed"):
        yield "Failed", lambda row: str(row["after_attacks"]["failed"])
    yield "Detection rate (%)", lambda row: Cell(fixed(survival(row), 0), share=survival(row) / 100)
    if any(row["after_attacks"]["messages_read"] is not None for row in rows):
        yield "Exact payloads", lambda row: _count(row["after_attacks"]["messages_read"], _read(row))
    if any(row["after_attacks"]["bit_accuracy"] for row in rows):
        yield "BER (%)", lambda row: percent(error_rate(row["after_attacks"]))


def _named(view: ResultsView, attack: str) -> Cell:
    """A page also gives the spec."""
    name = view.names.attacks[attack]
    return Cell(name, [] if attack in (name, UNTOUCHED) else [attack])


def by_attack(
    view: ResultsView,
    kind: str,
    setting: Setting,
    caption: str,
    rows: list[SummaryRow],
    make: Callable[[AttackSummary], Cell],
) -> Table:
    def cell(row: SummaryRow, index: int) -> Cell:
        if not row["trials"]:
            return Cell(FAILED)
        found = row["attacks"][index]
        return make(found) if found["read"] else Cell(FAILED if found["failed"] else NOT_APPLICABLE)

    attacks = view.options["attacks"]
    lines = [
        [_named(view, attack), *(cell(row, index) for row in rows)] for index, attack in enumerate(attacks)
    ]
    caption = f"{view.setting_name(setting)}. {caption}"
    if any(each.text == NOT_APPLICABLE for line in lines for each in line):
        caption += f" {_NOT_APPLICABLE_NOTE}"
    if not all(view.strategies[row["strategy"]]["blind"] for row in rows):
        caption += view.dagger_note
    return Table(caption, ["Attack", *map(view.label, rows)], lines, name=view.file_name(kind, setting))


def robustness(view: ResultsView, setting: Setting) -> Table:
    return _robustness(view, "robustness", setting, view.robust(setting))


def fragile_robustness(view: ResultsView, setting: Setting) -> Table | None:
    rows = view.fragile(setting)
    return _robustness(view, "robustness-fragile", setting, rows, _FRAGILE_NOTE) if rows else None


def _robustness(
    view: ResultsView, kind: str, setting: Setting, rows: list[SummaryRow], lead: str = ""
) -> Table:
    def cell(found: AttackSummary) -> Cell:
        notes = []
        if found["read"] >= FEWEST_FOR_INTERVAL:
            low, high = (fixed(100 * end, 0) for end in found["detected_interval"])
            notes += [f"z ± {fixed(found['z_margin'], 1)}", f"{low}–{high}%"]
        if found["failed"]:
            notes.append(f"{found['failed']} {FAILED}")
        text = f"{_count(found['detected'], found['read'])} ({fixed(found['z'], 1)})"
        return Cell(text, notes, share=found["detected"] / found["read"])

    caption = (
        f"Trials in which the mark is detected at a false-alarm rate of {view.options['pf']:g}, "
        "and in brackets the mean response z."
    )
    return by_attack(view, kind, setting, lead + caption, rows, cell)


def bits(view: ResultsView, setting: Setting) -> Table | None:
    def cell(found: AttackSummary) -> Cell:
        text = f"{_count(found['messages_read'], found['read'])} ({percent(error_rate(found))})"
        return Cell(text, share=(found["messages_read"] or 0) / found["read"])

    rows = [
        row for row in view.at(setting) if any(each["messages_read"] is not None for each in row["attacks"])
    ]
    caption = (
        "Trials in which the exact payload is read, and in brackets the BER before error "
        "correction, in percent. Chance gives 50."
    )
    return by_attack(view, "bits", setting, caption, rows, cell) if rows else None


def breaks(view: ResultsView, setting: Setting) -> Table | None:
    def column(span: str, part: Literal["detection", "message"]) -> Column:
        def cell(row: SummaryRow) -> str:
            if (row["reading"], span) not in found:
                return NOT_APPLICABLE
            point = found[row["reading"], span][0][part]
            if point is None:
                return fixed(None, 0)
            if point["breaks_at"] is None:
                return "holds"
            value = f"{point['breaks_at']:g}"
            return f"{value} (first)" if point["holds_to"] is None else value

        return f"{view.names.ranges[span]} {'payload' if part == 'message' else part}", cell

    found = grouped(setting.select(view.results["breaks"]), "reading", "range")
    parts: list[Literal["detection", "message"]] = ["detection"]
    if any(each["message"] for (each,) in found.values()):
        parts.append("message")
    columns = [column(span["name"], part) for span in view.options["ranges"] for part in parts]
    caption = (
        "Where each strategy breaks: the first value, from the mild end of the range, at which no more than "
        "half of the trials succeed. If that is the range's first value, it may break sooner."
    )
    return _table(view, "breaks", setting, caption, columns, view.at(setting)) if columns else None


def by_clip(view: ResultsView, setting: Setting) -> Table | None:
    def column(clip: str) -> Column:
        def cell(row: SummaryRow) -> Cell:
            (own,) = found[row["reading"], clip]
            if not own["trials"]:
                return Cell(FAILED)
            price = f"{fixed(own['extra_rate'], 1, signed=True)}%, {fixed(own[view.loss], 2)} dB"
            if not view.attacked:
                return Cell(f"{fixed(own['attacks'][0]['z'], 1)} ({price})")
            return Cell(f"{fixed(survival(own), 0)} ({price})", share=survival(own) / 100)

        return view.names.clips[clip], cell

    if len(view.results["clips"]) < 2:
        return None
    found = grouped(setting.select(view.results["by_clip"]), "reading", "clip")
    what = "the detection rate after attacks in percent" if view.attacked else "z"
    caption = f"For each clip: {what}, and in brackets the bit-rate overhead and the loss of PSNR."
    columns = [column(clip["name"]) for clip in view.results["clips"]]
    return _table(view, "by-clip", setting, caption, columns, view.at(setting))


def false_alarms(view: ResultsView, setting: Setting) -> Table | None:
    def column(rate: float) -> Column:
        def cell(row: SummaryRow) -> str:
            wrong = view.responses(row)[1]
            return _count(bisect_right(wrong, math.log10(rate)), len(wrong))

        return f"At {rate:g}", cell

    if not view.options["wrong_keys"]:
        return None
    columns = list(map(column, dict.fromkeys((0.1, 0.01, view.options["pf"]))))
    caption = "Wrong keys that were accepted, at each stated false-alarm rate."
    return _table(view, "false-alarms", setting, caption, columns, view.at(setting))


def clearly_best(view: ResultsView, rows: Sequence[SummaryRow], name: str) -> SummaryRow | None:
    """The row that beats each other one by more than the noise, in trials paired by clip and key."""
    metric = METRICS[name]
    sign = 1 if metric.higher_is_better else -1
    resolution = _RESOLUTIONS.get(name, 10.0 ** (1 - metric.decimals))

    def values(row: SummaryRow) -> dict[tuple[str, int], float]:
        measured = (trial for trial in view.trials(row) if name in trial["metrics"])
        return {(trial["clip"], trial["run"]): sign * trial["metrics"][name] for trial in measured}

    def beats(ours: dict[tuple[str, int], float], theirs: dict[tuple[str, int], float]) -> bool:
        leads = [ours[pair] - theirs[pair] for pair in ours if pair in theirs]
        lead, margin = mean_interval(leads) if len(leads) >= FEWEST_FOR_INTERVAL else (0, None)
        return margin is not None and lead > max(margin, resolution)

    ranked = sorted(
        (row for row in rows if name in row["metrics"]), key=lambda row: -sign * row["metrics"][name]
    )
    if len(ranked) > 1 and all(beats(values(ranked[0]), values(other)) for other in ranked[1:]):
        return ranked[0]
    return None


def quality(view: ResultsView, setting: Setting) -> Table:
    rows = view.one_for_each_strategy(view.at(setting))
    best = {name: clearly_best(view, rows, name) for name in view.quality_metrics}

    def line(label: str, row: SummaryRow | UnmarkedMeans) -> list[Cell]:
        if row["kbps"] is None:
            return [Cell(label), Cell(FAILED)]
        figures = (
            Cell(fixed(row["metrics"].get(name), METRICS[name].decimals), bold=row is best[name])
            for name in best
        )
        return [Cell(label), Cell(fixed(row["kbps"], 1)), *figures]

    titles = (f"{METRICS[name].label} {'↑' if METRICS[name].higher_is_better else '↓'}" for name in best)
    lines = [line("no mark", view.unmarked(setting.qp))]
    lines += [line(view.names.strategies[row["strategy"]], row) for row in rows]
    caption = (
        f"The decoded top layer against the source, at {view.setting_name(setting)}. Arrows point to better. "
        "The best is bold only where its lead is beyond the noise."
    )
    return Table(caption, ["Strategy", "kbit/s", *titles], lines, name=view.file_name("quality", setting))


def times(view: ResultsView, setting: Setting) -> Table | None:
    frames = {clip["name"]: clip["frames"] for clip in view.results["clips"]}

    def per_frame(records: list[TimeRecord], field: Literal["embed", "detect"]) -> str:
        timed = ((seconds, each["clip"]) for each in records if (seconds := each[field]) is not None)
        return fixed(mean_of(1000 * seconds / frames[clip] for seconds, clip in timed), 2)

    found = grouped(setting.select(view.results["times"]), "reading")
    plain = [each for each in view.results["times"] if each["strategy"] is None and each["qp"] == setting.qp]
    columns: list[Column] = [
        ("Embed (ms)", lambda row: per_frame(found[row["reading"],], "embed")),
        ("Detect (ms)", lambda row: per_frame(found[row["reading"],], "detect")),
    ]
    caption = (
        f"Processor time for each frame. Encoding without a mark takes {per_frame(plain, 'embed')} ms, which "
        "embedding includes unless it rewrites a finished stream. Detection is without decoding."
    )
    return _table(view, "times", setting, caption, columns, view.at(setting)) if found else None


def bd_rates(view: ResultsView) -> Table | None:
    def cell(records: list[BdRateRecord], metric: Literal["psnr", "psnr_y"]) -> Cell:
        values = [each[metric] for each in records]
        # A mean over fewer clips could not be set beside the others.
        whole = len(values) == len(view.results["clips"]) and None not in values
        return Cell(fixed(mean_of(values) if whole else None, 1, signed=True))

    def label(strategy: str, level: float) -> str:
        name = view.names.strategies[strategy]
        return f"{name}, {view.level_name(level)}" if len(view.options["levels"]) > 1 else name

    lines = [
        [Cell(label(strategy, level)), cell(records, "psnr"), cell(records, "psnr_y")]
        for (strategy, level), records in grouped(view.results["bd_rates"], "strategy", "level").items()
    ]
    caption = (
        f"BD-rate against the unmarked encode over QP {', '.join(map(str, view.options['qps']))}: the mean "
        "over clips of the extra bits at equal PSNR, in percent. A dash means that some clip gives none."
    )
    return Table(caption, ["Strategy", "All planes", "Luma"], lines, name="bd-rate") if lines else None


def clips(view: ResultsView) -> Table:
    described = [name for name in view.options["metrics"] if name not in view.quality_metrics]
    lines = [
        [
            view.names.clips[clip["name"]],
            clip["name"],
            f"{clip['width']}×{clip['height']}",
            str(clip["frames"]),
            f"{clip['fps']:.4g}",
            view.quality_name(plain["qp"]),
            fixed(plain["kbps"], 1),
            *(fixed(plain["metrics"][name], METRICS[name].decimals) for name in ("psnr_y", *described)),
        ]
        for clip in view.results["clips"]
        for plain in view.results["unmarked"]
        if plain["clip"] == clip["name"]
    ]
    header = ["Clip", "File", "Size", "Frames", "Frames a second", "Coding", "kbit/s"]
    header += [METRICS[name].label for name in ("psnr_y", *described)]
    return Table(
        "The clips, coded without a mark.",
        header,
        [list(map(Cell, line)) for line in lines],
        labels=2,
        name="clips",
    )
