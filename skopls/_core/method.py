"""The choice of correlation coefficient and of the treatment of missing values."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from .arrays import Floats
from .correlation.matrices import RawCorrelations, pearson_matrix, polychoric_matrix
from .data.answers import CodedAnswers
from .data.margins import Margins, estimate_margins
from .missing.em import complete

Deletion: TypeAlias = Literal["pairwise", "listwise", "mean", "em"]
# What reports call the built-in polychoric methods, by the names of their transformers.
POLYCHORIC_NAMES = {"Polychoric": "polychoric", "RobustPolychoric": "robust polychoric"}


@dataclass(frozen=True)
class CorrelationMethod:
    """The kind of correlation, and the treatment of missing values and careless rows."""

    name: str  # The name that reports show.
    underlying: bool  # Whether an ordinal answer is an interval of a normal variable.
    deletion: Deletion = "pairwise"
    zero_cell: float = 0.0
    robust: bool = False  # Whether rows are weighed by their chance of being attentive.
    plugged_in: bool = False  # Whether a user's estimator takes the place of `correlate`.
    # Whether that estimator never sees the dummies, whose correlations `correlate` then supplies.
    withholds_dummies: bool = False

    @property
    def fills(self) -> bool:
        """Whether each missing value is replaced by its item's mean."""
        return self.deletion == "mean"

    def margins(self, answers: CodedAnswers, weights: Floats | None) -> Margins:
        """Return the items' marginal distributions under each row of ``weights`` (batch, n)."""
        return estimate_margins(answers, weights, fill=self.fills)

    def correlate(
        self, answers: CodedAnswers, margins: Margins, weights: Floats | None
    ) -> RawCorrelations:
        """Return an unrepaired correlation matrix for each row of ``weights`` (batch, n).

        ``margins`` (batch, p) are those of the answers given. Under EM, the result holds them as
        corrected for the missing answers.
        """
        if self.underlying:
            matrix = polychoric_matrix(answers, margins, weights, self.zero_cell)
        else:
            matrix = pearson_matrix(answers, margins, weights, fill=self.fills)
        pairwise = RawCorrelations(margins, matrix)
        if not self.completes(answers):
            return pairwise
        return complete(
            answers, weights, pairwise, underlying=self.underlying, zero_cell=self.zero_cell
        )

    def completes(self, answers: CodedAnswers) -> bool:
        """Return True if EM is chosen and these answers have missing values."""
        return self.deletion == "em" and answers.has_missing

    def as_pearson(self) -> "CorrelationMethod":
        """Return the method of Pearson correlations with the same treatment of missing values."""
        return CorrelationMethod("Pearson", underlying=False, deletion=self.deletion)


GIVEN = CorrelationMethod("given", underlying=False)  # For a matrix that the user supplies.
