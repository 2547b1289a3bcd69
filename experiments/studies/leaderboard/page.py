"""The paragraphs and tables that both leaderboards have."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from statistics import median

from svcwm.evaluate.attacks.titles import attack_title
from svcwm.evaluate.comparison.conditions import UNTOUCHED, is_common
from svcwm.evaluate.comparison.report.ranking import Entry, ranking
from svcwm.evaluate.comparison.report.view import NEEDS_ORIGINAL
from svcwm.tables.escaping import escape_markdown

from ... import manifest
from ...pages import Block
from ...tables import Table, interval, keys_text, number
from . import chart, standing
from .board import FOUND, Board, Layer, any_attack
from .trials import PAYLOAD_READ


def render(item: str, board: Board, layers: Sequence[Layer], coding: str, left_out: str) -> Iterator[Block]:
    """The first of `layers` leads. `coding` says how the clips are coded, and `left_out` why some are."""
    options, (suite,) = board.options, board.options["suites"]
    yield standing.headline(board, layers)
    yield (
        f"{len(board.trials)} strategies on {len(board.stored['clips'])} clips, with "
        f"{keys_text(options['runs'])} for each, under the {len(board.attacks)} attacks of the suite "
        f"`{suite['name']}`, version {suite['version']}. {coding} Each mark's strength is set so that it "
        f"costs {options['levels'][0]:g} dB of PSNR against the unmarked encode, with chroma counted. A "
        f"mark is detected at a false-alarm rate of {options['pf']:g}."
    )
    attacked = f" in the {layers[0].name}" if len(layers) > 1 else ""
    yield chart.plot(item, f"Detection after attacks{attacked}.{_notes(board)}", board, layers[0])
    yield from standing.blocks(board, layers)
    yield standing.without_geometry(board, layers)
    for layer in layers:
        where = f" in the {layer.name}" if len(layers) > 1 else ""
        caption = f"Detection rate{where}, in percent.{_notes(board)}"
        yield _ranking(caption, board, layer, list(board.trials), FOUND)
        if carriers := list(filter(board.payload_bits, board.trials)):
            caption = f"Tests{where} in which the exact payload is decoded, in percent."
            yield _ranking(caption, board, layer, carriers, PAYLOAD_READ)
    yield _costs(board, layers)
    yield _security(board, layers)
    for layer in layers:
        yield _by_attack(board, layer, f" in the {layer.name}" if len(layers) > 1 else "")
    yield _by_clip(board, layers[0], attacked)
    yield _clips(board)
    yield from _limits(board, left_out)


def _notes(board: Board) -> str:
    notes = "" if all(board.blind.values()) else f" {NEEDS_ORIGINAL} Non-blind: it needs the original."
    if not all(trial["on_target"] for trial in board.stored["trials"]):
        notes += " * Some trials miss the wanted PSNR."
    return notes


def _ranking(caption: str, board: Board, layer: Layer, names: list[str], letters: str) -> Table:
    def entry(name: str) -> Entry:
        kinds = {kind: board.rate(name, layer, attacks, letters) for kind, attacks in board.kinds.items()}
        return Entry(board.label(name), board.rate(name, layer, board.attacks, letters), kinds)

    return ranking(caption, list(map(entry, names)))


def _costs(board: Board, layers: Sequence[Layer]) -> Table:
    def row(name: str) -> list[object]:
        trials = board.trials[name]
        cells: list[object] = [
            board.label(name),
            board.payload_bits(name),
            number(median(each["strength"] or math.nan for each in trials), 2),
            interval(*board.cost(name, "extra_rate"), signed=True),
            number(board.cost(name, "quality_loss")[0], 2),
            f"{sum(not each['on_target'] for each in trials)}/{len(trials)}",
        ]
        if len(layers) > 1:
            cells.append(interval(*board.cost(name, "base_extra_rate"), signed=True))
            cells.append(interval(*board.cost(name, "base_psnr_loss")))
        return cells

    header = ["Strategy", "Payload (bits)", "Strength"]
    header += ["Bit-rate overhead (%)", "PSNR loss (dB)", "Off target"]
    if len(layers) > 1:
        header += ["Base layer: overhead (%)", "Base layer: luma PSNR loss (dB)"]
    caption = (
        "Payload and cost against the unmarked encode, with Student's 95% intervals over clips. A zero-bit "
        "mark is only present or absent, which is the easier task. The strength is the median over the "
        "trials, as a multiple of the strategy's default."
    )
    return Table(caption, header, list(map(row, board.ranked(layers[0]))))


def _security(board: Board, layers: Sequence[Layer]) -> Table:
    lowest, highest = board.search.psnrs[0], board.search.psnrs[-1]

    def price(name: str, counts: Callable[[str], bool]) -> list[str]:
        found = board.price(name, counts)
        middle, least, most = map(board.price_text, found)
        spread = "" if found.least == found.most else f" ({least} to {most})"
        best = Counter(
            attack.partition(":")[0] if is_common(attack) else attack.partition(":")[2]
            for _, attack in board.removals(name, counts)
            if attack
        )
        return [middle + spread, best.most_common(1)[0][0] if best else "–"]

    def count(cases: Sequence[bool]) -> str:
        return f"{sum(cases)}/{len(cases)}"

    def row(name: str) -> list[str]:
        with_own = [*price(name, any_attack), count(board.forged(name, any_attack))]
        return [
            board.label(name),
            *price(name, is_common),
            count(board.forged(name, is_common)),
            *(with_own if board.brings_attacks(name) else ["–"] * len(with_own)),
            count([each["false_alarm"] for each in board.security(name)]),
        ]

    caption = (
        f"Removal and forgery{' in the top layer' if len(layers) > 1 else ''}, with the first key. The "
        "price of removal is the best luma PSNR, against the marked video, that an attack leaves when the "
        f"mark is no longer detected, so lower is safer. It is searched from {lowest} to {highest} dB in "
        f"steps of {board.search.psnrs[1] - lowest}. The figure is that at which half of the clips lose the "
        "mark, with the range over clips. No loss means that the mark is missed with luma untouched. A "
        "forgery copies the mark into the next clip without the key. Tailored attacks know a strategy's "
        "format. A dash means that none has been written, and not that none exists. False alarms are on "
        "the unmarked encode."
    )
    header = ["Strategy", "Removed at (dB)", "Mostly by", "Forged"]
    header += ["With tailored attacks: removed at (dB)", "Mostly by", "Forged", "False alarms"]
    return Table(caption, header, list(map(row, board.ranked(layers[0]))))


def _by_attack(board: Board, layer: Layer, where: str) -> Table:
    def cell(name: str, attack: str) -> str:
        share, count = board.rate(name, layer, [attack])["mean"], len(board.trials[name])
        return f"{round(share * count)}/{count} ({number(board.mean_z(name, layer, attack))})"

    names = board.ranked(layer)
    return Table(
        f"Trials in which the mark is detected{where}, and in brackets the mean response z.",
        ["Kind", "Attack", *map(board.label, names)],
        [
            [kind, attack_title(attack), *(cell(name, attack) for name in names)]
            for kind, attacks in ({"–": [UNTOUCHED]} | board.kinds).items()
            for attack in attacks
        ],
        labels=2,
        detail=True,
    )


def _by_clip(board: Board, layer: Layer, where: str) -> Table:
    def cell(name: str, clip: str) -> str:
        trials = [each for each in board.stored["trials"] if each["clip"] == clip]
        return number(
            100 * Board(board.stored | {"trials": trials}).rate(name, layer, board.attacks)["mean"], 0
        )

    clips = [each["name"] for each in board.stored["clips"]]
    rows = [[board.label(name), *(cell(name, clip) for clip in clips)] for name in board.ranked(layer)]
    return Table(f"Detection rate{where} for each clip, in percent.", ["Strategy", *clips], rows, detail=True)


def _clips(board: Board) -> Table:
    rows = [
        [
            each["name"],
            f"{each['width']}x{each['height']}",
            manifest.entry(each["name"]).size if each["reduced"] else "–",
            each["frames"],
            number(each["frames"] / each["fps"]),
            number(each["kbps"], 0),
            number(each["psnr_y"]),
        ]
        for each in board.stored["clips"]
    ]
    header = ["Clip", "Size", "Reduced from", "Frames", "Seconds", "kbit/s", "Luma PSNR (dB)"]
    return Table("The start of each clip, coded without a mark.", header, rows, detail=True)


def _limits(board: Board, left_out: str) -> Iterator[str]:
    def listed(names: Sequence[str]) -> str:
        return ", ".join(f"`{name}`" for name in names)

    entries = [manifest.entry(each["name"]) for each in board.stored["clips"]]
    shaping = [f"{each.name} shaped {' and '.join(each.shaped)}" for each in entries if each.shaped]
    origin = escape_markdown("; ".join(shaping)) if shaping else "None of these clips shaped a design"
    yield (
        f"{origin}, by the [manifest](clips.md), which also names the clips that did. All had been "
        "compressed once. Equal PSNR is not equal visibility, and no viewers have judged these marks. The "
        "intervals are not corrected for the number of comparisons."
    )
    if ratios := board.strength_ratios():
        yield (
            "An encoder's decisions make the PSNR an uneven function of the strength, so equal PSNR does not "
            "fix a strength exactly. Those of one strategy and clip differ between keys by a factor of "
            f"{median(ratios):.2f} in the median, and of up to {max(ratios):.1f}."
        )
    rivals = (
        "Our own marks were developed against attacks of these kinds. The rivals are our implementations of "
        "published methods, and nothing but their strength is fitted to these clips."
    )
    if not all(board.blind.values()):
        rivals += (
            " A non-blind detector gets the original, aligned in time and space. In a still scene that "
            "alignment can be off by a frame or two. Blind detectors get nothing but the key."
        )
    yield rivals
    if names := board.stored["left_out"]:
        yield f"{listed(names)} are left out: {left_out}."
    if names := board.stored["fragile"]:
        yield (
            f"{listed(names)} hide data in the stream's syntax, and no decoded copy holds their marks. "
            "[Steganalysis](steganalysis.md) compares them."
        )
