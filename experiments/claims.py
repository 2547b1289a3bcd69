"""A paper's findings, each with a verdict that follows from our figures."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from .tables import Table

Outcome = bool | Literal["in part"] | None
"""None: it cannot be tested here."""

_WORDS: dict[Outcome, str] = {
    True: "holds",
    "in part": "holds in part",
    False: "does not hold",
    None: "not tested",
}


class Headline(str):
    """What an item found, in a sentence or two of Markdown. It opens its page, and stands in the index."""


@dataclass(frozen=True)
class Claim:
    finding: str
    evidence: str
    holds: Outcome = None


class Verdicts(Table):
    """Each row is a finding, the verdict and the evidence."""


def verdicts(claims: Iterable[Claim], caption: str = "The paper's findings.") -> Verdicts:
    rows = [(claim.finding, _WORDS[claim.holds], claim.evidence) for claim in claims]
    return Verdicts(caption, ("Finding", "Here", "Evidence"), rows, labels=3)


def tally(claims: Iterable[Claim]) -> str:
    tested = [claim.holds for claim in claims if claim.holds is not None]
    return f"We confirm {tested.count(True)} of the paper's {len(tested)} findings that can be tested here."


def outcome(cases: Iterable[bool]) -> Outcome:
    """A finding holds if it does in every case, such as each sequence on each encoder."""
    seen = {bool(case) for case in cases}
    if len(seen) > 1:
        return "in part"
    return seen.pop() if seen else None
