"""A fitted path model, as the one value that summaries, analyses, plots and pickles share."""

from collections.abc import Collection, Hashable
from dataclasses import KW_ONLY, dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from .._core.arrays import Bools
from .._core.pls.structure import StructureByColumn
from .._messages.message import passing, say, to_act_on, undermining
from .estimates import NamedEstimates
from .factors import FactorFit

_FOUND_BLOCKS = (
    "The blocks were found by a factor analysis, and analyses keep them fixed in every resample, "
    "fold and group. On the rows where they were found, reliability, fit, intervals and forecasts "
    "therefore look somewhat better than they are. Confirm the blocks on other rows."
)


@dataclass(frozen=True)
class Fit(NamedEstimates):
    """A fitted path model: its estimates, with the warnings and notes of its checks."""

    _: KW_ONLY
    warnings: list[str]  # Raised as UserWarning.
    notes: list[str] = field(default_factory=list)  # Shown in summaries, and never raised.
    # One message for each iteration, other than that of the weights, that did not converge.
    unconverged: list[str] = field(default_factory=list)
    block_search: FactorFit | None = None  # The factor analysis that found the blocks, if any.

    @property
    def convergence_warnings(self) -> list[str]:
        """The messages of all iterations that did not converge, raised as ConvergenceWarning."""
        if self.converged:
            return self.unconverged
        remedy = passing(max_iter=self.plan.iteration.more_iterations)
        problem = f"The weights did not converge in {self.n_iter} iterations"
        return [
            *self.unconverged,
            undermining(
                say(
                    "{}, so all figures are provisional. Pass {}, or try another scheme.",
                    problem,
                    remedy,
                )
            ),
        ]

    @property
    def all_warnings(self) -> list[str]:
        """The warnings and convergence warnings, marked as notes that need the user's action.

        The `late_warnings` are not among them.
        """
        return to_act_on(self.warnings + self.convergence_warnings)

    @property
    def late_warnings(self) -> list[str]:
        """The warnings on the order of the scales' categories that the fit did not issue itself.

        That check is too slow for every fit, so it runs on first access, as for a summary.
        """
        on_order = [] if self.observed is None else self.observed.order_warnings
        return [warning for warning in on_order if warning not in self.warnings]

    @property
    def remarks(self) -> list[str]:
        """All warnings and notes, with which the notes of every result begin."""
        return self.late_warnings + self.all_warnings + self.notes + self.block_notes

    @property
    def found_blocks_here(self) -> bool:
        """Whether a factor analysis found the blocks on the very rows of this fit.

        An analysis keeps a fitted model's blocks, also on other rows.
        """
        return self.block_search is not None and self.has_rows_of(self.block_search)

    def has_rows_of(self, search: FactorFit) -> bool:
        """Return True if equal sample sizes and item means show a factor analysis of these rows."""
        if search.n_samples != self.n_samples:
            return False
        if self.observed is None or search.from_matrix:
            return self.observed is None and search.from_matrix
        searched = dict(zip(search.items, search.observed.margins.mean, strict=True))
        means = zip(self.items, self.observed.margins.mean, strict=True)
        return all(np.isclose(searched.get(item, mean), mean) for item, mean in means)

    @property
    def block_notes(self) -> list[str]:
        """A list with a caution if a factor analysis found the blocks; otherwise an empty list."""
        return [] if self.block_search is None else [_FOUND_BLOCKS]


def only_predicts(structure: StructureByColumn) -> Bools:
    """Return a mask (m,) of the exogenous variables that predict some outcome.

    Factors of an interaction, higher-order latent variables and their dimensions are excluded.
    """
    interacts = np.isin(np.arange(len(structure.paths)), structure.interactions)
    is_nested = structure.higher | structure.is_dimension
    return structure.paths.any(axis=0) & ~structure.endogenous & ~interacts & ~is_nested


def controls_of(fit: Fit, spared: Collection[int] = ()) -> list[Hashable]:
    """Return the names of the control variables: observed columns that only predict.

    The variables whose indexes are in ``spared`` are no controls. Nor are the predictors of an
    outcome that would otherwise be predicted by controls alone.
    """
    paths = fit.structure.paths
    is_spared = np.isin(np.arange(len(paths)), list(spared))
    is_control = fit.is_observed & only_predicts(fit.structure) & ~is_spared
    has_no_other = ~(paths & ~is_control).any(axis=1)
    return list(compress(fit.latents, is_control & ~paths[has_no_other].any(axis=0)))


def ordered_controls(fit: Fit) -> dict[Hashable, list[Any] | None]:
    """Return the categories of each observed exogenous column that is not nominal, by name.

    A continuous column has None.
    """
    is_control = fit.is_observed & ~fit.structure.endogenous & ~fit.structure.nominal
    categories = {
        name: fit.of_answers.codebook.categories[name] for name in compress(fit.latents, is_control)
    }
    return {name: scale if isinstance(scale, list) else None for name, scale in categories.items()}
