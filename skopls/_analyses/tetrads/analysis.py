"""`tetrad_test`: test each block's tetrads against their bootstrap distribution."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._core.arrays import Floats, Ints
from ..._core.estimation import BatchEstimates, estimate_samples
from ..._core.inference.groups import holm
from ..._core.inference.intervals import resampling_p_value
from ..._core.inference.tetrads import list_tetrads, root_mean_square_t, tetrad_values
from ..._core.pls.structure import Structure
from ..._estimators.base import Data, warn
from ..._estimators.path_model import PathModel
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, labels
from ..._fit.procedure import FitContext
from ..._input.parameters import Seed
from ..._messages.lists import names_of
from ..._messages.message import joined, say
from ..._summary.summary import describe_sample
from ..resampling.linearization import Linearize
from ..resampling.parallel import Progress
from ..resampling.replicates import too_few_draws
from ..run import Run, analysis
from .result import TetradTest, note_skew

_FEWEST_ITEMS = 4  # A tetrad is made of four items.
_MOST_ITEMS = 25  # They have 37,950 tetrads.
_NEEDED = f"{_FEWEST_ITEMS} to {_MOST_ITEMS} items of its own, without too many correlated errors"


@analysis()
def tetrad_test(
    model: PathModel,
    X: Data,
    *,
    n_resamples: int = 5000,
    linearize: Linearize = False,
    clusters: Hashable | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    progress: Progress = "auto",
) -> TetradTest:
    """Test each block of 4 to 25 items for one factor (confirmatory tetrad analysis, CTA-PLS).

    It uses the model's own kind of correlations. Tetrads that hold a pair of
    ``correlated_errors`` are left out.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        Fitted or not. It is refitted on ``X``, and not changed.
    X : DataFrame or array-like of shape (n_samples, n_features)
        The answers.
    n_resamples : int, default=5000
        The number of resamples.
    linearize, clusters, sample_weight, n_jobs, random_state, progress : optional
        As in `bootstrap`.

    Returns
    -------
    TetradTest
        One test for each block, and every tetrad.

    Examples
    --------
    >>> from skopls import PLSPathModel, tetrad_test
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(random_state=0)
    >>> mixed = PLSPathModel(blocks={"Two": ["xi1_1", "xi1_2", "xi2_1", "xi2_2"]})
    >>> result = tetrad_test(mixed, survey.data, n_resamples=200, random_state=0)
    >>> bool(result.blocks.loc["Two", "p_value"] < 0.01)
    True
    """
    run = Run.start(
        model,
        X,
        sample_weight,
        n_resamples=n_resamples,
        linearize=linearize,
        clusters=clusters,
        n_jobs=n_jobs,
        random_state=random_state,
        progress=progress,
    )
    fit = run.fit
    tetrads, untested = _tetrads_by_block(fit)
    blocks = [fit.structure.item_blocks[latent] for latent in tetrads]
    reduced, sample, blocks = _only_correlations(run.fit_context, blocks)
    statistic = partial(_within_blocks, blocks)
    resamples = replace(run, fit_context=reduced).resample(statistic, "Tetrads", "correlations")
    replicates = resamples.replicates
    if resamples.n_used < 2:
        raise ValueError(joined(replicates.describe_failures(fit.plan)))
    warn(warnings := resamples.warnings + replicates.describe_failures(fit.plan))

    observed = statistic(sample, np.empty(0))["correlations"]
    resampled = replicates.statistics["correlations"][replicates.succeeded]
    too_few = too_few_draws("there is no verdict", "n_resamples", resamples.n_used, len(tetrads))
    tests, by_tetrad = _tables(fit, tetrads, np.vstack([observed, resampled]))
    notes = fit.remarks + warnings + too_few + resamples.notes
    if untested:
        names = names_of(untested, 30)
        notes.append(say("A block needs {}, so these are not tested: {}.", _NEEDED, names))
    return TetradTest(
        tests,
        by_tetrad,
        **resamples.counts,
        notes=notes + note_skew(fit, tests),
        _subtitle=f"{describe_sample(fit)}; {fit.correlation_kind} correlations; "
        f"{resamples.described}.",
        _can_reject=not too_few,
        _formative=list(compress(fit.latents, fit.structure.formative)),
        _untested=untested,
        _is_pearson=fit.takes_categories_as_numbers,
        _ignores_clusters=run.clusters is None,
        _origin=fit,
    )


def _tetrads_by_block(fit: Fit) -> tuple[dict[int, Ints], list[Hashable]]:
    """Return each testable block's tetrads by its index, and the other blocks' names.

    Observed variables are in neither. Raises a ValueError if no block can be tested.
    """
    structure = fit.structure
    has_items = ~structure.higher & ~fit.is_observed
    in_range = (structure.sizes >= _FEWEST_ITEMS) & (structure.sizes <= _MOST_ITEMS)
    tetrads = {}
    for latent in np.flatnonzero(has_items & in_range).tolist():
        items = structure.item_blocks[latent]
        pairs = structure.error_pairs[np.isin(structure.error_pairs, items).all(axis=1)]
        if len(of_block := list_tetrads(len(items), pairs - items[0])):
            tetrads[latent] = of_block
    if not tetrads:
        raise ValueError(
            f"No block can be tested: each needs {_NEEDED}. Any three items fit one factor, so "
            "judge such a block by its content."
        )
    is_left = ~fit.is_observed & ~np.isin(np.arange(len(fit.latents)), list(tetrads))
    return tetrads, list(compress(fit.latents, is_left))


def _only_correlations(
    fit_context: FitContext, blocks: list[Ints]
) -> tuple[FitContext, BatchEstimates, list[Ints]]:
    """Reduce a fit to the correlations of these blocks' items, which are quicker to resample.

    Returns the reduced fit, its estimates as a batch of one, and the blocks' items within it.
    """
    fit = fit_context.fit
    survey = fit_context.survey
    if (
        fit.method.completes(survey.answers) or fit.method.plugged_in
    ):  # Both use the other items too.
        structure = replace(fit.plan.structure.linear, error_pairs=np.empty((0, 2), int))
    else:
        items = np.concatenate(blocks)
        blocks = [np.searchsorted(items, block) for block in blocks]
        survey = replace(survey, answers=survey.answers.items(items))
        none = np.zeros((len(items), len(items)), dtype=bool)
        structure = Structure.plain(np.ones(len(items), int), paths=none, mode_b=none[0])
    plan = replace(fit.plan, structure=structure, correction="none")
    sample = estimate_samples(survey.answers, survey.batch_of_one, fit_context.correlator, plan)
    fit = replace(fit, plan=plan, estimated=sample.estimates[0])
    return replace(fit_context, fit=fit, survey=survey, correlations=sample.raw), sample, blocks


def _within_blocks(
    blocks: list[Ints], samples: BatchEstimates, row_weights: Floats
) -> dict[str, Floats]:
    """Return the correlations above each block's diagonal, before any repair."""
    pairs = np.hstack([block[np.array(np.triu_indices(len(block), 1))] for block in blocks])
    return {"correlations": samples.correlations.raw[:, *pairs]}


def _tables(
    fit: Fit, tetrads: dict[int, Ints], correlations: Floats
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the table of the blocks' tests, and that of their tetrads.

    ``correlations`` has the shape (1 + n_resamples, n_pairs). Its first row is the sample's, and
    its columns are those of `_within_blocks`.
    """
    tests = []
    figures = []
    rows = []
    for latent, of_block in tetrads.items():
        names = [fit.items[item] for item in fit.structure.item_blocks[latent]]
        first, second = np.triu_indices(len(names), 1)
        within, correlations = np.hsplit(correlations, [len(first)])
        matrices = np.ones((len(within), len(names), len(names)))
        matrices[:, first, second] = matrices[:, second, first] = within

        std_error, statistics = root_mean_square_t(matrices, of_block)
        p_value = float(resampling_p_value(statistics[0], statistics[1:]))
        tests.append((len(of_block), statistics[0], p_value))
        figures.append(np.column_stack([tetrad_values(matrices[0], of_block), std_error]))
        rows += [(fit.latents[latent], *(names[k] for k in four)) for four in of_block.tolist()]
    latents = labels((fit.latents[latent] for latent in tetrads), "latent")
    blocks = pd.DataFrame(tests, latents, ["n_tetrads", "statistic", "p_value"])
    index = label_pairs(rows, "latent", "first", "second", "third", "fourth")
    return (
        blocks.assign(holm_p_value=holm(blocks["p_value"].to_numpy())),
        pd.DataFrame(np.vstack(figures), index, ["estimate", "std_error"]),
    )
