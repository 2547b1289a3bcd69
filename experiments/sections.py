"""One item's part of the results, before it takes the form of a page."""

from collections.abc import Sequence
from dataclasses import dataclass

from .claims import Headline, Verdicts
from .plots import Plot
from .registry import ITEMS
from .tables import Table

Block = str | Table | Plot
"""A `str` is a paragraph of Markdown. It is left out of the LaTeX."""


@dataclass(frozen=True)
class Section:
    item: str
    blocks: Sequence[Block]

    @property
    def title(self) -> str:
        return ITEMS[self.item].title

    @property
    def findings(self) -> list[Sequence[object]]:
        """Each is a finding, the verdict and the evidence."""
        return [row for block in self.blocks if isinstance(block, Verdicts) for row in block.rows]

    @property
    def headline(self) -> str:
        return next((block for block in self.blocks if isinstance(block, Headline)), "")

    def markdown(self) -> str:
        return (
            "\n\n".join(block if isinstance(block, str) else block.markdown() for block in self.blocks) + "\n"
        )

    def latex(self) -> str:
        return (
            "\n\n".join(block.latex().rstrip() for block in self.blocks if not isinstance(block, str)) + "\n"
        )
