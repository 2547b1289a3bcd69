"""A paper's findings, each with a verdict that follows from our figures."""

from collections.abc import Iterable
from dataclasses import dataclass

from .tables import Table


@dataclass(frozen=True)
class Claim:
    finding: str
    evidence: str
    holds: bool | None = None
    """None: it cannot be tested here."""


def verdicts(claims: Iterable[Claim]) -> Table:
    words = {True: "holds", False: "does not hold", None: "not tested"}
    rows = [(claim.finding, words[claim.holds], claim.evidence) for claim in claims]
    return Table("The paper's findings.", ("Finding", "Here", "Evidence"), rows, labels=3)
