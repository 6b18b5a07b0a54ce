"""Draw and fit the samples of each size, and test their paths."""

from functools import partial
from itertools import groupby

import numpy as np

from ..._core.arrays import Floats, divide
from ..._core.inference.intervals import normal_p_value, standard_deviation
from ..._core.inference.resampling import Population
from ..._fit.fit import Fit
from ..._fit.fitting import Fitting
from ..._fit.levels import Levels
from ..._input.parameters import derive_seed
from ..bootstrap.joint import JointTests
from ..resampling.engine import Engine
from ..resampling.parallel import Runner
from ..resampling.replicates import Replicates


def simulate(
    fitting: Fitting,
    population: Population,
    sizes: list[int],
    count: int,
    seed: int,
    runner: Runner,
) -> dict[int, Replicates]:
    """Estimate ``count`` samples of each size, in one run."""
    draw = partial(_draw, population, sizes, count, seed)
    samples = Engine.of(fitting).replicate(draw, None, range(len(sizes) * count), "Power", runner)
    return {size: samples[k * count : (k + 1) * count] for k, size in enumerate(sizes)}


def _draw(
    population: Population, sizes: list[int], count: int, seed: int, numbers: range
) -> Floats:
    """Return the samples' row weights. A size has its own streams, whichever others are tried."""
    weights = []
    for size, of_size in groupby(numbers, lambda number: sizes[number // count]):
        within_size = [number % count for number in of_size]
        weights.append(population.resamples(derive_seed(seed, size), within_size, size))
    return np.vstack(weights)


def p_values(
    fit: Fit, samples: Replicates, population: Population, size: int, alternative: str
) -> Floats:
    """Test every term (sample, T) of the samples that did not fail, as a bootstrap would."""
    coef = samples.statistics["paths"][samples.succeeded]
    by_term = normal_p_value(divide(coef, standard_deviation(coef)), alternative)
    levels = Levels(fit)
    n_clusters = None if population.n_clusters is None else population.n_drawn(size)
    relative_size = size / population.frequencies.sum()
    tests = JointTests(levels, samples.values[samples.succeeded], n_clusters, relative_size)
    for term in range(coef.shape[1]):
        if joint := levels.of_term(term):
            by_term[:, term] = tests.of_draws(joint)
    return by_term
