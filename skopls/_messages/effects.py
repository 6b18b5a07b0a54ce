"""Interaction terms, chains of paths and contrasts between levels, as values.

The index of a result table holds them as strings, such as ``"A:W"``, ``"M1 -> M2"`` and
``"region: South vs North"``. Those strings are written here and nowhere else, by ``str(value)``.
They are never parsed, since a variable's own name may contain any of the separators. A report that
needs the parts of such a string looks it up among the values that its model can give.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

TIMES = " \N{MULTIPLICATION SIGN} "
ARROW = " \N{RIGHTWARDS ARROW} "


@dataclass(frozen=True)
class Term:
    """The product of two latent variables in an equation: an interaction, or a square."""

    first: Hashable
    second: Hashable

    def __str__(self) -> str:
        return f"{self.first}:{self.second}"

    def typeset(self) -> str:
        """Return the term as a paper prints it, with a multiplication sign or an exponent."""
        if self.first == self.second:
            return f"{self.first}²"
        return f"{self.first}{TIMES}{self.second}"


@dataclass(frozen=True)
class Chain:
    """Latent variables or terms that paths lead through, in order."""

    steps: tuple[Hashable, ...]

    def __str__(self) -> str:
        return " -> ".join(map(str, self.steps))

    def typeset(self) -> str:
        """Return the chain as a paper prints it, with arrows."""
        return ARROW.join(map(str, self.steps))


@dataclass(frozen=True)
class Contrast:
    """One level of a nominal column against its reference level.

    With its ``column``, it names a dummy variable.
    """

    level: Hashable
    reference: Hashable
    column: Hashable = None

    def __str__(self) -> str:
        levels = f"{self.level} vs {self.reference}"
        return levels if self.column is None else f"{self.column}: {levels}"


def cell_text(label: Any) -> str:
    """Return a row label as a document shows it: a `Chain` with arrows, and else its ``str``."""
    return label.typeset() if isinstance(label, Chain) else str(label)
