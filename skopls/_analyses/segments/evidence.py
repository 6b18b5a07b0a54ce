"""What each row tells a mixture of its latent variables: its scores, or its plausible values."""

from dataclasses import replace

import numpy as np

from ..._core.arrays import Bools, Floats
from ..._core.correlation.repair import AT_FLOOR
from ..._core.prediction.latent import latent_correlation
from ..._core.segments.mixture import Mixture
from ..._core.segments.points import (
    Points,
    equation_variables,
    list_products,
    log_density_of_outcomes,
)
from ..._fit.fitting import Fitting
from ..._fit.latent_values import draw_latents
from ..._fit.predictions import estimated_scores

N_DRAWS = 100  # With a quarter as many, the result moves with the seed.
_MOST_PRODUCTS = 5 * 10**8  # They take 2 GB.
_LEAST_VARIANCE = 0.05  # Below it, a row's likelihood would rest on one or two of its draws.
_COLLAPSED = 0.01  # Of the whole sample's residual variance. Scores have ties, which fit exactly.
# The gain at which EM stops. The draws' own noise is far above the second.
_TOLERANCE = {"scores": 1e-9, "draws": 1e-5}


def mixture_of(fitting: Fitting, intercepts: bool, seed: int) -> tuple[Mixture, Bools]:
    """Return the mixture for a fit, and which of the survey's rows it uses."""
    fit = fitting.fit
    survey = fitting.survey
    structure = fit.estimated.structure
    weights = survey.weights_or_ones
    unexplained = np.maximum(fit.estimated.residual_variance[structure.endogenous], AT_FLOOR)
    if fit.is_ordinal:
        points = Points.of(*_plausible_values(fitting, seed), weights, structure)
        least = np.minimum(_LEAST_VARIANCE, unexplained)
        mixture = Mixture(points, intercepts, least, False, _TOLERANCE["draws"])
        return mixture, np.ones(len(weights), dtype=bool)

    scores = estimated_scores(fit, survey.answers)
    in_paths = (structure.paths | structure.paths.T).any(axis=0)
    used = np.isnan(scores[in_paths]).sum(axis=0) == 0
    if used.sum() <= structure.n_terms.max() + 1:
        raise ValueError(
            f"Only {used.sum()} rows answer every block, which is too few for a segment. Leave out "
            "the block that fewest answer."
        )
    points = Points.of(scores[:, None, used], np.zeros((1, used.sum())), weights[used], structure)
    return Mixture(points, intercepts, _COLLAPSED * unexplained, True, _TOLERANCE["scores"]), used


def _plausible_values(fitting: Fitting, seed: int) -> tuple[Floats, Floats]:
    """Return draws (m, draw, n) under the linear model, and the log of its density at them."""
    fit = fitting.fit
    answers = fitting.survey.answers
    structure = fit.estimated.structure
    n_products = len(list_products(equation_variables(structure)[1]))
    if answers.n_rows > (most := _MOST_PRODUCTS // (n_products * N_DRAWS)):
        raise ValueError(
            f"X has {answers.n_rows:,} rows, and for this model's plausible values the limit is "
            f"{most:,}. Look for segments in a random sample of the rows."
        )
    linear = replace(fit.estimated, structure=structure.linear, moderation=None)
    values = np.empty((len(structure.sizes), N_DRAWS, answers.n_rows), dtype=np.float32)
    log_prior = np.empty(values.shape[1:])
    for rows, draws in draw_latents(replace(fit, estimated=linear), answers, N_DRAWS, seed):
        values[..., rows] = draws = draws.swapaxes(0, 1)
        log_prior[:, rows] = log_density_of_outcomes(draws, latent_correlation(linear), structure)
    return values, log_prior
