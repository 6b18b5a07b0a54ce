"""What is compared between groups: a path's coefficient, or the differences between its levels."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import stats

from ..._core.arrays import Floats, Ints
from ..._core.inference.groups import MIN_LEVEL, fill_absent, johansen, permutation_spread
from ..._core.inference.intervals import resampling_p_value
from ..._fit.fit import Fit
from ..._fit.levels import Levels


class Contrasts:
    """The quantities by which some groups' terms are compared."""

    def __init__(self, fits: Sequence[Fit]) -> None:
        levels = [Levels(fit) for fit in fits]
        self.estimates = np.array([group.values for group in levels])
        self.n_terms = len(fits[0].structure.terms)
        self.places: list[Ints | int] = []
        # The respondents (term, group) that the covariance of a term's contrasts is worth.
        self.sizes = np.tile([float(fit.n_samples) for fit in fits], (self.n_terms, 1))
        for term in range(self.n_terms):
            joint = levels[0].of_term(term)
            if joint is None:
                self.places.append(term)
                continue
            sizes = np.array([group.sizes(joint.column) for group in levels])
            shared = (sizes >= MIN_LEVEL).all(axis=0)
            self.places.append(joint.places[shared])
            if shared.any():  # Each level's variance rests on its own rows alone.
                self.sizes[term] = stats.hmean(sizes[:, shared], axis=1) * shared.sum() / 2

    def of(self, values: Floats, terms: Iterable[int]) -> Floats:
        """Return these terms' contrasts (..., k) in `Levels.values`."""
        parts = []
        for term in terms:
            at = self.places[term]
            parts.append(values[..., [at]] if isinstance(at, int) else np.diff(values[..., at]))
        return np.concatenate(parts, axis=-1)

    def wald_test(self, draws: Sequence[Floats], terms: Sequence[int]) -> list[float]:
        """Test that the terms are equal in all groups, from each group's bootstrap ``draws``."""
        filled = map(fill_absent, draws, self.estimates)
        sizes = self.sizes[list(terms)].min(axis=0)
        return johansen(
            self.of(self.estimates, terms), [self.of(group, terms) for group in filled], sizes
        )

    def permutation_test(self, dealt: Floats, sizes: Floats, terms: Sequence[int]) -> float:
        """Test the same on values (permutation, group, value), the first of which is observed."""
        spread = permutation_spread(self.of(dealt, terms), sizes)
        return float(resampling_p_value(spread[0], spread[1:]))
