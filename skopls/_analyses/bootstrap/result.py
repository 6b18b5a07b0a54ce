"""The result of a bootstrap."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, divide
from ..._core.inference.intervals import intervals
from ..._fit.fit import Fit
from ..._report.document import Document
from ..._report.result import Result
from ..._summary.layout import paths_section
from ..._summary.summary import Summary, describe_sample, summarize
from ..resampling.engine import describe_resamples
from .effects import Chains, Levels, conditional_slopes, locate_chain, moderator_levels, terms_along

_BESIDE_PATHS = (
    "r2",
    "weights",
    "loadings",
    "reliability",
    "htmt",
    "indirect_effects",
    "total_effects",
    "specific_indirect_effects",
    "htmt_plus",
)


@dataclass(frozen=True, repr=False, eq=False)
class BootstrapResult(Result):
    """What `bootstrap` returns. It prints its paths, and exports its whole `summary`.

    Each table has the columns ``estimate``, ``std_error``, ``ci_lower``, ``ci_upper``,
    ``p_value`` and ``t``, which is estimate / std_error. The p-value takes t as normal, and is NaN
    for a quantity that the model fixes.

    Attributes
    ----------
    paths, indirect_effects, total_effects : DataFrame
        By source and target. An indirect effect sums all chains between the two.
    specific_indirect_effects : DataFrame
        By source, the mediators that a chain goes ``through``, and target. It is left empty, with
        a note, if the model has over 1,000 chains.
    weights, loadings : DataFrame
        By latent and indicator.
    r2, htmt, htmt_plus, reliability : DataFrame
        By latent, by pair of latents, and by latent and measure.
    draws : dict of DataFrame
        For each table, one row for each resample that did not fail.
    n_resamples, n_failed, n_inadmissible, n_repaired : int
        The resamples drawn; those left out; and those kept although inadmissible or repaired.
    confidence_level, method, alternative : float, str, str
        As passed.
    linearized : bool
        Whether the resamples' polychorics came from their influence functions.
    n_clusters : int or None
        The number of clusters, if they were drawn in place of rows.

    Examples
    --------
    >>> from skopls import PLSPathModel, bootstrap, datasets
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = bootstrap(model, survey.data, n_resamples=50, random_state=0)
    >>> result.draws["paths"].shape
    (50, 5)
    """

    paths: pd.DataFrame
    weights: pd.DataFrame
    loadings: pd.DataFrame
    indirect_effects: pd.DataFrame
    specific_indirect_effects: pd.DataFrame
    total_effects: pd.DataFrame
    r2: pd.DataFrame
    htmt: pd.DataFrame
    htmt_plus: pd.DataFrame
    reliability: pd.DataFrame
    draws: dict[str, pd.DataFrame]
    n_resamples: int
    n_failed: int
    n_inadmissible: int
    n_repaired: int
    confidence_level: float
    method: str
    _fit: Fit
    _path_jackknife: np.ndarray | None
    _notes: list[str]
    alternative: str = "two-sided"
    linearized: bool = False
    n_clusters: int | None = None

    def indirect_effect(self, *latents: Hashable) -> pd.Series:
        """Return the effect along one chain of paths.

        Parameters
        ----------
        *latents : str
            The source, each mediator in turn, and the target. From an interaction such as
            ``"A:W"``, this is the index of moderated mediation.

        Returns
        -------
        Series
            The estimate with its standard error, interval and p-value.
        """
        if len(latents) < 3:
            raise ValueError("Name a source, at least one mediator and a target, in that order.")
        steps = locate_chain(self.paths.index, latents)
        found = self._intervals(lambda coef: coef[..., steps].prod(axis=-1, keepdims=True))
        return found.iloc[0].rename(" -> ".join(map(str, latents)))

    def conditional_effect(
        self, *chain: Hashable, moderator: Hashable, at: Levels = (-1, 0, 1)
    ) -> pd.DataFrame:
        """Return a simple slope, or an indirect effect, at several values of a moderator.

        Any other moderator is held at its mean.

        Parameters
        ----------
        *chain : str
            The source, any mediators in turn, and the target.
        moderator : str
            A factor of an interaction on the chain. For a quadratic, the predictor itself.
        at : sequence of float or "groups", default=(-1, 0, 1)
            Values of the moderator, in standard deviations from its mean; or the two groups of a
            moderator that has two values.

        Returns
        -------
        DataFrame
            For each value, the estimate with its standard error, interval and p-value.

        Examples
        --------
        >>> from skopls import PLSPathModel, bootstrap, datasets
        >>> survey = datasets.make_survey(random_state=0)
        >>> terms = {"eta2": [("xi2", "xi3")]}
        >>> model = PLSPathModel(survey.path_matrix, survey.blocks, interactions=terms)
        >>> result = bootstrap(model, survey.data, n_resamples=50, random_state=0)
        >>> result.conditional_effect("xi2", "eta2", moderator="xi3").index.tolist()
        [-1, 0, 1]
        """
        levels = moderator_levels(self._fit, moderator, at)
        slopes = conditional_slopes(self._fit, chain, moderator, levels.to_numpy())

        def effects(coef: Floats) -> Floats:
            return (slopes @ coef[..., None, :, None]).prod(axis=(-2, -1))

        return self._intervals(effects).set_axis(levels.index)

    def _lines(
        self, source: Hashable, target: Hashable, moderator: Hashable, at: Levels | None, x: Floats
    ) -> dict[Hashable, pd.DataFrame]:
        """Return the target's expected value along ``x``, at each value of the moderator."""
        names, terms = terms_along(self._fit, source, target, moderator, at, x)
        found = self._intervals(lambda coef: coef @ terms.T, two_sided=True)
        return {name: found[k * len(x) : (k + 1) * len(x)] for k, name in enumerate(names)}

    def _intervals(
        self, function: Callable[[Floats], Floats], *, two_sided: bool = False
    ) -> pd.DataFrame:
        """Summarize quantities (..., quantity) that are a function of the paths (..., term)."""
        estimate = self.paths["estimate"].to_numpy()
        draws = self.draws["paths"].to_numpy()
        jackknife = None if self._path_jackknife is None else function(self._path_jackknife)
        found = intervals(
            function(estimate),
            function(draws),
            jackknife,
            self.confidence_level,
            self.method,
            "two-sided" if two_sided else self.alternative,
        )
        return pd.DataFrame(found)

    def summary(self) -> Summary:
        """Return the model's summary, with the intervals added.

        Returns
        -------
        Summary
            Its ``paths`` gain the bootstrap's columns, and ``intervals`` holds the other tables.
        """
        plain = summarize(self._fit, self._method_line())
        paths = self.paths.drop(columns="t").assign(**plain.paths.drop(columns="estimate"))
        return replace(
            plain,
            paths=paths.assign(t=self.paths["t"]),
            intervals={name: getattr(self, name) for name in _BESIDE_PATHS if name in self.draws},
            _level=self.confidence_level,
            _one_sided=self.alternative != "two-sided",
            notes=self._notes + plain.notes,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "t" not in self.paths:  # Format 1 has the draws for what it lacks.
            for name in self.draws:
                table = getattr(self, name)
                table["t"] = divide(table["estimate"].to_numpy(), table["std_error"].to_numpy())
            chains = Chains.of(self._fit)
            found = self._intervals(chains.effects).set_axis(chains.index)
            self.draws["specific_indirect_effects"] = pd.DataFrame(
                chains.effects(self.draws["paths"].to_numpy()),
                self.draws["paths"].index,
                chains.index,
            )
            self.__dict__.update(specific_indirect_effects=found, htmt_plus=self.htmt[:0])

    def _method_line(self) -> str:
        method = "BCa" if self.method == "bca" else self.method
        sided = "" if self.alternative == "two-sided" else f", one-sided ({self.alternative}),"
        used = describe_resamples(
            self.n_resamples - self.n_failed, self.linearized, self.n_clusters
        )
        return f"{100 * self.confidence_level:g}% {method} intervals{sided} from {used}."

    def _document(self) -> Document:
        subtitle = f"{describe_sample(self._fit)}. {self._method_line()}"
        sections = [paths_section(self.paths)]
        return Document("Bootstrap", subtitle, sections, self._notes, level=self.confidence_level)

    def _exported(self) -> Summary:
        return self.summary()
