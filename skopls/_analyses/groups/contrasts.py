"""The quantities in which groups are compared, and their tests from the groups' bootstraps."""

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np
from scipy import stats

from ..._core.arrays import Floats, Ints
from ..._core.inference.groups import (
    MIN_LEVEL,
    fill_absent,
    hotelling,
    johansen,
    satterthwaite_df,
    t_test,
    welch,
)
from ..._core.inference.intervals import standard_deviation
from ..._fit.levels import Levels
from ..bootstrap.result import BootstrapResult, draws_of
from .members import Group

_FEWEST_UNITS = 2  # A variance needs one degree of freedom.


class Contrasts:
    """The quantities that stand for each term of the model in a comparison of some groups.

    A path or an interaction is compared by its coefficient. A nominal column of over two levels is
    compared by the differences between the effects of the levels that every group has.
    """

    def __init__(self, groups: Sequence[Group]) -> None:
        fits = [group.run.fit for group in groups]
        levels = [Levels(fit) for fit in fits]
        self.estimates = np.array([of_group.values for of_group in levels])
        self.n_terms = len(fits[0].structure.terms)
        self.places: list[Ints | int] = []  # Of each term in `Levels.values`.
        # The number of respondents (term, group) behind the covariance of each term's contrasts.
        self.sizes = np.tile([float(fit.n_samples) for fit in fits], (self.n_terms, 1))
        for term in range(self.n_terms):
            joint = levels[0].of_term(term)
            if joint is None:
                self.places.append(term)
                continue
            sizes = np.array([of_group.sizes(joint.column) for of_group in levels])
            shared = (sizes >= MIN_LEVEL).all(axis=0)
            self.places.append(joint.places[shared])
            if shared.any():  # Each level's variance rests on its own rows alone.
                self.sizes[term] = stats.hmean(sizes[:, shared], axis=1) * shared.sum() / 2

    def of(self, values: Floats, terms: Iterable[int]) -> Floats:
        """Return these terms' contrasts (..., k), from ``values`` laid out as `Levels.values`."""
        parts = []
        for term in terms:
            at = self.places[term]
            parts.append(values[..., [at]] if isinstance(at, int) else np.diff(values[..., at]))
        return np.concatenate(parts, axis=-1)


class BootstrapTests:
    """Welch's and Wald's tests between some groups, with covariances from their bootstraps.

    With clusters, the degrees of freedom count clusters in place of respondents. Groups that share
    clusters are dependent, so their draws are compared resample by resample.
    """

    def __init__(self, groups: Sequence[Group], bootstraps: Sequence[BootstrapResult]) -> None:
        self.contrasts = Contrasts(groups)
        self.draws = list(map(draws_of, bootstraps))
        self.n_units = n_respondents = np.array([group.run.fit.n_samples for group in groups])
        self.sizes = self.contrasts.sizes
        self.is_clustered = groups[0].run.clusters is not None
        self.are_paired = False
        if not self.is_clustered:
            return

        counts = [group.population.n_effective_clusters for group in groups]
        self.n_units = np.maximum(counts, _FEWEST_UNITS)
        self.sizes = np.maximum(self.sizes * self.n_units / n_respondents, _FEWEST_UNITS)
        # A bootstrap of K clusters understates a variance by the factor (K - 1) / K.
        factors = np.sqrt(self.n_units / (self.n_units - 1))
        self.draws = [
            estimates + factor * (draws - estimates)
            for estimates, factor, draws in zip(
                self.contrasts.estimates, factors, self.draws, strict=True
            )
        ]
        self.are_paired = bool(
            (np.array([group.run.among for group in groups]).sum(axis=0) > 1).any()
        )
        if self.are_paired:
            numbers = [result.draws["paths"].index.to_numpy() for result in bootstraps]
            in_all = reduce(np.intersect1d, numbers)
            self.draws = [
                draws[np.isin(kept, in_all)]
                for draws, kept in zip(self.draws, numbers, strict=True)
            ]

    def differences(self, std_errors: Floats, level: float) -> dict[str, Floats]:
        """Test each term's difference between two groups, and return the columns of `t_test`.

        Parameters
        ----------
        std_errors : ndarray of shape (2, n_terms)
            Those of the two bootstraps. They are NaN for a term that cannot be tested.
        level : float
            The coverage of the intervals.
        """
        n_terms = self.contrasts.n_terms
        estimates = self.contrasts.estimates[:, :n_terms]
        variances = std_errors**2
        if self.is_clustered:
            variances *= (self.n_units / (self.n_units - 1))[:, None]
        if self.are_paired:
            paired = standard_deviation((self.draws[0] - self.draws[1])[:, :n_terms]) ** 2
            df = np.minimum(satterthwaite_df(variances, self.n_units), self.n_units.max() - 1)
            variance = np.where(np.isnan(df), np.nan, paired)
            columns = t_test(estimates[0] - estimates[1], variance, df, level)
        else:
            columns = welch(estimates, variances, self.n_units, level)
        # A nominal column's estimate is a size, and equal sizes can hide opposite effects.
        for term, place in enumerate(self.contrasts.places):
            if not isinstance(place, int):
                *_, columns["p_value"][term] = self.wald([term])
                columns["ci_lower"][term] = columns["ci_upper"][term] = np.nan
        return columns

    def wald(self, terms: Sequence[int]) -> list[float]:
        """Test that these terms are equal in all groups. Return the statistic, its df and p."""
        contrasts = self.contrasts
        estimates = contrasts.of(contrasts.estimates, terms)
        filled = map(fill_absent, self.draws, contrasts.estimates)
        draws = [contrasts.of(of_group, terms) for of_group in filled]
        sizes = self.sizes[list(terms)].min(axis=0)
        if self.are_paired:
            return hotelling(estimates, draws, sizes.min() - 1)
        statistic, df, p_value = johansen(estimates, draws, sizes)
        if self.is_clustered and sizes.min() - 1 < estimates.shape[1]:  # A singular covariance.
            return [np.nan, df, np.nan]
        return [statistic, df, p_value]
