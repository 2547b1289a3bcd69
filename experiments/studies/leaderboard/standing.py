"""Where the default strategy stands among the others, computed from the figures."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from svcwm.evaluate.attacks.kinds import COMBINED
from svcwm.evaluate.comparison.conditions import is_common
from svcwm.evaluate.comparison.rates import rate_over_clips
from svcwm.evaluate.comparison.records import Rate
from svcwm.evaluate.comparison.report.ranking import ranks
from svcwm.tables.escaping import escape_markdown
from svcwm.watermark.registry import DEFAULT_STRATEGY

from ...claims import Headline
from ...pages import Block
from ...tables import Table, number
from .board import Board, Layer, any_attack
from .trials import PAYLOAD_READ

_MOVING = ("Geometric", COMBINED)


class Score(NamedTuple):
    """Higher is better."""

    value: float
    low: float
    high: float


class Standing(NamedTuple):
    measure: str
    clearly_better: list[str]
    better: list[str]
    """With intervals that overlap, as those of `no_better` do."""
    no_better: list[str]
    clearly_worse: list[str]


def standing(measure: str, ours: Score, rivals: dict[str, Score]) -> Standing:
    found = Standing(measure, [], [], [], [])
    for label, theirs in rivals.items():
        if theirs.low > ours.high:
            found.clearly_better.append(label)
        elif theirs.high < ours.low:
            found.clearly_worse.append(label)
        else:
            (found.better if theirs.value > ours.value else found.no_better).append(label)
    return found


def headline(board: Board, layers: Sequence[Layer]) -> Headline:
    """The default strategy beside the best of its rivals, and what defeats it."""
    sentences = [
        f"After attacks{f' on the {layer.name}' if len(layers) > 1 else ''}, "
        f"{beside_best_rival(board, layer, board.attacks)}."
        for layer in layers
    ]
    if DEFAULT_STRATEGY in board.trials:
        overhead, _ = board.cost(DEFAULT_STRATEGY, "extra_rate")
        sentences.append(f"`{DEFAULT_STRATEGY}` has a bit-rate overhead of {number(overhead)}%.")
        sentences.append(_under_aimed_attacks(board))
    return Headline(" ".join(sentences))


def aligned_attacks(board: Board) -> list[str]:
    """Those that leave the picture in place. A detector that does not resynchronise fails all others."""
    return [each for kind, attacks in board.kinds.items() if kind not in _MOVING for each in attacks]


def without_geometry(board: Board, layers: Sequence[Layer]) -> str:
    where = f" on the {layers[0].name}" if len(layers) > 1 else ""
    return (
        f"A rank depends on the mix of attacks. Without the geometric and the combined ones{where}, "
        f"{beside_best_rival(board, layers[0], aligned_attacks(board))}."
    )


def _under_aimed_attacks(board: Board) -> str:
    price, forged = board.price(DEFAULT_STRATEGY, any_attack), board.forged(DEFAULT_STRATEGY, any_attack)
    psnr = escape_markdown(board.price_text(price.median, " dB"))
    return (
        f"An attacker without the key forges it from {sum(forged)} of {len(forged)} clips, and removes it "
        f"from half of them at {psnr}."
    )


def beside_best_rival(board: Board, layer: Layer, attacks: list[str]) -> str:
    rates = {name: board.rate(name, layer, attacks) for name in board.trials}
    places = dict(zip(rates, ranks(list(rates.values())), strict=True))
    ours = [name for name in rates if name == DEFAULT_STRATEGY]
    rivals = [name for name in board.ranked(layer, attacks) if name != DEFAULT_STRATEGY]
    phrases: list[str] = []
    for name in ours + rivals[:1]:
        who = f"{'' if board.blind[name] else 'the non-blind '}`{name}`"
        rate, place = number(100 * rates[name]["mean"], 0), places[name]
        if phrases:
            phrases.append(f"its best rival, {who}, in {rate}% (rank {place})")
        else:
            phrases.append(f"{who} is detected in {rate}% of the tests (rank {place} of {len(rates)})")
    return ", and ".join(phrases)


def blocks(board: Board, layers: Sequence[Layer]) -> Iterator[Block]:
    if DEFAULT_STRATEGY not in board.trials:
        return
    found = []
    for measure, score in _measures(board, layers):
        scores = {board.label(name): each for name in board.ranked(layers[0]) if (each := score(name))}
        found.append(standing(measure, scores.pop(board.label(DEFAULT_STRATEGY)), scores))
    yield _losses(found)
    yield Table(
        f"The other strategies beside the default one, {DEFAULT_STRATEGY}. A difference is clear where the "
        "intervals do not overlap. For the price of removal, the interval is the range over the clips.",
        [
            "Measure",
            "Clearly better",
            "Better, but not clearly",
            "No better, but not clearly worse",
            "Clearly worse",
        ],
        [[measure, *(", ".join(names) or "–" for names in groups)] for measure, *groups in found],
        labels=5,
    )


def _losses(found: Sequence[Standing]) -> str:
    def listed(standings: list[Standing]) -> str:
        return escape_markdown("; ".join(each.measure[0].lower() + each.measure[1:] for each in standings))

    clear = [each for each in found if each.clearly_better]
    unclear = [each for each in found if each.better and not each.clearly_better]
    text = f"**Where `{DEFAULT_STRATEGY}` loses.** "
    text += f"A rival is clearly better in: {listed(clear)}." if clear else "No rival is clearly better."
    if unclear:
        text += f" A rival has the better figure, within the intervals, in: {listed(unclear)}."
    return text


def _measures(board: Board, layers: Sequence[Layer]) -> Iterator[tuple[str, Callable[[str], Score | None]]]:
    def detection(layer: Layer, attacks: list[str], name: str) -> Score:
        return _of_rate(board.rate(name, layer, attacks))

    def payload(layer: Layer, name: str) -> Score | None:
        return (
            _of_rate(board.rate(name, layer, board.attacks, PAYLOAD_READ))
            if board.payload_bits(name)
            else None
        )

    def overhead(field: str, name: str) -> Score:
        mean, margin = board.cost(name, field)
        margin = float("inf") if margin is None else margin
        return Score(-mean, -mean - margin, -mean + margin)

    def removal(counts: Callable[[str], bool], name: str) -> Score:
        price = board.price(name, counts)
        return Score(-price.median, -price.most, -price.least)

    def forgery(counts: Callable[[str], bool], name: str) -> Score:
        clips = enumerate(board.forged(name, counts))
        return _of_rate(rate_over_clips((str(clip), [not forged]) for clip, forged in clips))

    for layer in layers:
        where = f" ({layer.name})" if len(layers) > 1 else ""
        yield f"Detection after all attacks{where}", partial(detection, layer, board.attacks)
        for kind, attacks in board.kinds.items():
            yield f"{kind} attacks{where}", partial(detection, layer, attacks)
        yield f"Decoding the payload{where}", partial(payload, layer)
    yield "Bit-rate overhead", partial(overhead, "extra_rate")
    if len(layers) > 1:
        yield "Loss of PSNR in the base layer", partial(overhead, "base_psnr_loss")
    for which, counts in (("generic attacks", is_common), ("the best attack", any_attack)):
        yield f"Resisting removal by {which}", partial(removal, counts)
        yield f"Resisting forgery by {which}", partial(forgery, counts)


def _of_rate(rate: Rate) -> Score:
    low, high = rate["interval"] or (0, 1)
    return Score(rate["mean"], low, high)
