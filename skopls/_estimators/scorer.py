"""A scorer that rates every candidate of a search on the same indicators."""

from collections.abc import Hashable, Iterable, Mapping
from importlib import import_module
from operator import methodcaller
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRequest

from .._core.arrays import Bools
from .._core.prediction.forecast import Source
from .._fit.fit import Fit
from .._input.frames.rows import RowArguments
from .._input.frames.table import Table, as_mapping
from .._input.model.paths import as_list
from .._input.parameters import check_option
from .._messages.lists import listing, with_matches
from .._predictions.forecasts import q2_of_items
from .._storage.stored import _Call
from .base import Data, warn
from .gaps import Gaps, transform_with_gaps
from .path_model import PathModel


def q2_scorer(
    targets: Hashable | Iterable[Hashable] | None = None, *, source: Source = "direct"
) -> "Q2Scorer":
    """Make a scorer with which a search can choose among path matrices.

    The score is the mean Q² over a fixed set of indicators, where Q² is 1 - SSE(forecast) /
    SSE(training mean). An indicator that a candidate does not forecast counts as 0. A path model's
    own ``score`` averages over each candidate's own outcomes, and so cannot compare them.

    A needless path costs little, so a larger model often ties with the true one. Forecasts do not
    show which way a path runs: let theory order the latent variables. Under
    ``correlation="robust"`` and ``deletion="em"``, the training mean is the model's own estimate,
    so a comparison with other candidates is only approximate.

    In a pipeline, a cell that is missing before any step is not scored, although an imputer has
    filled it. The steps after the imputer must keep the rows' order or their index, and keep the
    columns' names, give them by ``get_feature_names_out``, or leave the answers in their places.
    The scorer warns if it loses track of such cells. It cannot see a step of your own that fills
    cells, loses their names, and also moves or changes the other answers.

    Parameters
    ----------
    targets : str, int or list, optional
        The latent variables whose indicators are scored, or columns, by name or position in the
        table that the path model receives. By default the indicators of all ``blocks`` are scored;
        if there are none, or a factor analysis finds them, all columns are. To compare candidates
        whose blocks differ, as in a search over that factor analysis, name columns here.
    source : {"direct", "exogenous"}, default="direct"
        Whether to forecast from each latent variable's direct predictors, or from the exogenous
        blocks alone.

    Returns
    -------
    callable
        ``scorer(estimator, X, y=None, sample_weight=None)``, to pass as ``scoring``. The estimator
        is a path model, a pipeline that ends in one, or a fitted search over either. ``y`` is
        ignored, and ``sample_weight`` is a column's name or the rows' weights. Higher is better,
        and 0 is no better than the training means.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skopls import OrdinalPLSPathModel, q2_scorer
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(500, path_coef={"B": {"A": 0.6}, "C": {"B": 0.6}}, random_state=0)
    >>> grid = {"path_matrix": [None, {"B": ["A"], "C": ["A"]}, {"B": ["A"], "C": ["B"]}]}
    >>> model = OrdinalPLSPathModel(blocks=survey.blocks)
    >>> GridSearchCV(model, grid, scoring=q2_scorer()).fit(survey.data).best_params_
    {'path_matrix': {'B': ['A'], 'C': ['B']}}
    """
    check_option("source", source, Source)
    names = None if targets is None else as_list(targets)
    if names is not None and not (names and all(isinstance(name, Hashable) for name in names)):
        raise ValueError(
            "targets must name latent variables or columns, or be None for all blocks; got "
            f"{listing([targets])}."
        )
    return Q2Scorer(names, source)


class Q2Scorer:
    """The mean Q² over a fixed set of indicators, as a scikit-learn scorer. See `q2_scorer`."""

    def __init__(self, targets: list[Hashable] | None, source: Source) -> None:
        self.targets = targets
        self.source = source
        self._weights_request: bool | str | None = None

    def __repr__(self) -> str:
        return f"q2_scorer(targets={self.targets!r}, source={self.source!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a call of the public `q2_scorer`, so that this private class can move."""
        remake = methodcaller("q2_scorer", self.targets, source=self.source)
        return (
            remake,
            (_Call(import_module, ("skopls",)),),
            {"_weights_request": self._weights_request},
        )

    def __call__(
        self, estimator: Any, X: Data, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean Q² of a fitted estimator's forecasts for the rows of ``X``.

        ``y`` is ignored. Raise ValueError if no scored column has an answer other than its training
        mean, and TypeError if the estimator holds no path model.
        """
        model, X, gaps = _final_step(estimator, X)
        with model._reading(X) as reader:
            fit = model._fit
            columns = self._columns(model, reader.table, sample_weight)
            arguments = RowArguments(reader.table)
            weights = arguments.weights(sample_weight)
            warn(arguments.warnings)
            # A nominal column is no item, and is never forecast.
            items = [item for item, name in enumerate(fit.items) if name in columns]
            if gaps and items:
                is_gap = _gaps_of([fit.items[item] for item in items], gaps, reader.table)
                weights = np.where(is_gap, 0.0, 1.0 if weights is None else weights)
            q2 = q2_of_items(fit, reader, items, weights, self.source) if items else np.zeros(0)
        n_scored = len(columns) - np.isnan(q2).sum()
        if not n_scored:
            raise ValueError(
                "X has no answer to score against, apart from training means. Pass rows that "
                f"answer {listing(columns)}."
            )
        return float(np.nansum(q2) / n_scored)

    def set_score_request(self, *, sample_weight: bool | str | None) -> Self:
        """Record whether metadata routing should pass the weights, and return the scorer."""
        self._weights_request = sample_weight
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        """Return what the scorer requests under scikit-learn's metadata routing."""
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=self._weights_request)
        return request

    def _accept_sample_weight(self) -> bool:
        """Return True, so that a search with several scorers passes the weights to this one."""
        return True

    def _columns(self, model: PathModel, table: Table, sample_weight: Any) -> list[Hashable]:
        """Return the names of the columns to score, each once.

        Raise ValueError if ``targets`` names something that is neither a latent variable nor a
        column.
        """
        fit = model._fit
        columns_of = _columns_by_latent(fit)
        in_table = list(getattr(model, "feature_names_in_", table.names))
        if isinstance(sample_weight, str) and sample_weight in in_table:
            in_table.remove(sample_weight)
        if self.targets is None:
            return _default_columns(model, columns_of, in_table)
        known = [*columns_of, *fit.items, *in_table]
        by_position: dict[Hashable, Hashable] = dict(enumerate(table.names))
        targets = [name if name in known else by_position.get(name, name) for name in self.targets]
        if unknown := [name for name in targets if name not in known]:
            raise ValueError(
                f"targets names {with_matches(unknown, known)}, which is neither a latent variable "
                f"nor a column of X. The latent variables are {listing(fit.latents)}."
            )
        return _distinct(columns_of.get(name, [name]) for name in targets)


def _final_step(estimator: Any, X: Data, gaps: Gaps | None = None) -> tuple[PathModel, Data, Gaps]:
    """Return the path model inside any pipelines and searches, and the table that it receives.

    Also return the cells of that table which were missing before a pipeline's steps; ``gaps`` are
    those of ``X``. Raise TypeError if ``estimator`` holds no path model.
    """
    if isinstance(estimator, PathModel):
        return estimator, X, gaps or {}
    if isinstance(estimator, Pipeline):
        if len(estimator) > 1:
            X, gaps = transform_with_gaps(estimator[:-1], X, gaps or {})
        return _final_step(estimator[-1], X, gaps)
    if hasattr(estimator, "best_estimator_"):
        return _final_step(estimator.best_estimator_, X, gaps)
    raise TypeError(
        "q2_scorer needs a PLSPathModel or an OrdinalPLSPathModel, or a pipeline that ends in one; "
        f"got {type(estimator).__name__}. To score forecasts of y, use one of scikit-learn's "
        'scorers, such as scoring="neg_log_loss" or "r2".'
    )


def _gaps_of(items: list[Hashable], gaps: Gaps, table: Table) -> Bools:
    """Return a mask (item, row) of the cells without an answer, and warn where it is unknown."""
    by_name = {table.names[position]: mask for position, mask in gaps.items()}
    no_gap = np.zeros(table.n_rows, dtype=bool)
    masks = [by_name.get(item, no_gap) for item in items]
    if unknown := [item for item, mask in zip(items, masks, strict=True) if mask is None]:
        warn(
            [
                f"q2_scorer cannot tell whether cells of {listing(unknown)} were imputed, and "
                "scores them all as answers. Impute after any step that derives columns, loses or "
                "changes their names, or drops rows."
            ]
        )
    return np.array([no_gap if mask is None else mask for mask in masks])


def _columns_by_latent(fit: Fit) -> dict[Hashable, list[Hashable]]:
    """Return each latent variable's columns. A nominal one stands once for all its dummies."""
    column_of = fit.of_answers.codebook.column_of
    return {
        latent: list(dict.fromkeys(column_of(fit.items[item]) for item in items))
        for latent, items in zip(fit.latents, fit.structure.item_blocks, strict=True)
    }


def _default_columns(
    model: PathModel, columns_of: dict[Hashable, list[Hashable]], in_table: list[Hashable]
) -> list[Hashable]:
    """Return the columns to score without ``targets``: those of the model's ``blocks`` argument.

    If that argument states no blocks, return all of ``in_table``. Warn of outcomes that only
    ``path_matrix`` names, as they are not scored.
    """
    blocks = as_mapping(model.blocks)
    if not isinstance(blocks, Iterable) or not (n_blocks := len(list(blocks))):
        return in_table  # The paths name the columns, or a factor analysis finds the blocks.
    fit = model._fit
    # Columns that only the paths name come after the blocks.
    stated = list(blocks) if isinstance(blocks, Mapping) else fit.latents[:n_blocks]
    is_left_out = fit.structure.endogenous & [name not in stated for name in fit.latents]
    if outcomes := [fit.latents[latent] for latent in np.flatnonzero(is_left_out)]:
        warn(
            [
                "q2_scorer() scores the indicators of blocks, and so ignores the forecasts of "
                f"{listing(outcomes)}, which only path_matrix names. To score those too, use "
                f"q2_scorer(targets={[*stated, *outcomes]!r})."
            ]
        )
    return _distinct(columns_of[name] for name in stated)


def _distinct(lists: Iterable[list[Hashable]]) -> list[Hashable]:
    return list(dict.fromkeys(name for names in lists for name in names))
