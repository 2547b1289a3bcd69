"""The verdict on each of the paper's tables in a line or two, from the same tests as its findings."""

from collections.abc import Callable
from statistics import fmean

from ..claims import Headline, Outcome
from ..registry import BACKEND_NAMES
from ..store import Measurement, Results, published
from ..tables import number
from . import findings
from .detection_tables import agreement

_WORDS: dict[Outcome, str] = {
    True: "reproduced",
    "in part": "reproduced in part",
    False: "not reproduced",
    None: "not tested",
}
_MEAN, _PAPERS_MEAN, _CORRELATION = range(3)


def of_table1(results: Results) -> Headline:
    chosen, printed = (_verdict(results, "table1", each, "l0") for each in ("every-block", "nonzero"))
    ours, as_printed = (_figure(results, "table1", each, "l0", _MEAN) for each in ("every-block", "nonzero"))
    papers = _figure(results, "table1", "every-block", "l0", _PAPERS_MEAN)
    return Headline(
        f"The base layer's mean z of {papers} is {chosen} by `every-block`, which was chosen to fit it: "
        f"{ours}. It is {printed} by the rule as printed: {as_printed}."
    )


def of_table2(results: Results) -> Headline:
    columns = ("l0", "l1_none")
    base, top = (_verdict(results, "table2", "every-block", each) for each in columns)
    first, second = (_figure(results, "table2", "every-block", each, _CORRELATION, 2) for each in columns)
    return Headline(
        f"The published z is {base} in the base layer, and {top} in the enhancement layer. Over the "
        f"sequences, ours correlates with it by {first} and by {second}."
    )


def of_figure5(results: Results) -> Headline:
    improves, propagates, restores = (_WORDS[claim.holds] for claim in findings.of_figure5(results))
    return Headline(
        f"Better detection at higher QPs is {improves}. The QP from which a base mark alone reaches a "
        f"spatial layer is {propagates}. The gain from compensation is {restores}."
    )


def of_rates(item: str, results: Results, opening: str = "The") -> Headline:
    def changes(measurement: Measurement, part: str) -> list[float]:
        return [row["compensated"] - row["none"] for row in measurement[part]["every-block"].values()]

    def savers(measurement: Measurement) -> str:
        rates = changes(measurement, "tables")
        return f"{sum(rate < 0 for rate in rates)} of {len(rates)}"

    rate = _by_encoder(results, lambda each: number(fmean(changes(each, "tables")), signed=True))
    papers = fmean(row["compensated"] - row["none"] for row in published()[item].values())
    psnr = _by_encoder(results, lambda each: number(fmean(changes(each, "psnr_y")), 2, signed=True))
    return Headline(
        f"{opening} saving from compensation is {_WORDS[findings.saving(item, results).holds]}: the bit "
        f"rate falls in {_by_encoder(results, savers)} sequences. On average it changes by {rate} kbit/s, "
        f"against the paper's {number(papers, signed=True)}, and the PSNR by {psnr} dB."
    )


def _verdict(results: Results, item: str, reading: str, column: str) -> str:
    return _WORDS[findings.as_published(results, item, reading, column, column).holds]


def _figure(results: Results, item: str, reading: str, column: str, which: int, digits: int = 1) -> str:
    def text(measurement: Measurement) -> str:
        table = measurement["tables"].get(reading)
        return number(agreement(table, published()[item], column)[which] if table else None, digits)

    return _by_encoder(results, text)


def _by_encoder(results: Results, text: Callable[[Measurement], str]) -> str:
    """The first encoder's figure, and the other's in brackets if it differs."""
    (_, first), *others = ((backend, text(measurement)) for backend, measurement in results.items())
    return first + "".join(f" ({BACKEND_NAMES[name]}: {other})" for name, other in others if other != first)
