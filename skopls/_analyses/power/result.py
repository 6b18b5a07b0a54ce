"""The result of a power analysis."""

from dataclasses import dataclass

import pandas as pd

from ..._messages.message import say
from ..._messages.references import cite
from ..._report.document import Document, Section
from ..._report.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class PowerAnalysis(Result):
    """What `power_analysis` returns.

    Attributes
    ----------
    power : DataFrame
        The share of significant samples, by source and target, with a column for each sample size.
    sample_size : DataFrame
        By source and target: the ``estimate`` that is taken as the truth; the size that reaches the
        target power, as ``simulated``; and that size by the ``inverse_square_root`` rule.
        ``simulated`` stays within the sizes tried, and is NaN if the largest falls short.
    target_power, alpha, alternative, n_simulations : float, float, str, int
        As passed.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, power_analysis
    >>> survey = datasets.make_survey(1000, random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = power_analysis(model, survey.data, sample_sizes=[50, 100], n_simulations=100)
    >>> result.power.columns.tolist()
    [50, 100]
    """

    power: pd.DataFrame
    sample_size: pd.DataFrame
    target_power: float
    alpha: float
    alternative: str
    n_simulations: int
    notes: list[str]
    _subtitle: str
    _sentence: str

    def _methods(self) -> list[str]:
        return [self._sentence]

    def _document(self) -> Document:
        sizes = Section(
            f"Sample size for {100 * self.target_power:g}% power",
            self.sample_size.assign(simulated=self.sample_size["simulated"].map(self._as_bound)),
            footnote=say(
                "The inverse square root rule ({}) takes no account of the items or the other "
                "predictors.",
                cite("kock2018"),
            ),
            headings={"simulated": "n, simulated", "inverse_square_root": "n, inverse square root"},
            decimals={"simulated": 0, "inverse_square_root": 0},
        )
        power = Section("Power", self.power.add_prefix("n = "), named="others")
        return Document("Power analysis", self._subtitle, [sizes, power], self.notes)

    def _as_bound(self, size: float) -> float | str:
        """Word a size that lies outside those tried."""
        if pd.isna(size):
            return f"over {self.power.columns[-1]}"
        return f"{size:.0f} or fewer" if size == self.power.columns[0] else size
