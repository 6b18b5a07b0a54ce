"""The alternative specifications of a model: other estimators, predictors, treatments and rows."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._core.arrays import Bools
from ..._core.data.answers import MISSING
from ..._core.estimation import Correction
from ..._core.method import CorrelationMethod, Deletion
from ..._core.screening.mixture import ATTENTIVE
from ..._fit.correlations import classify_respondents
from ..._fit.fit import controls_of
from ..._fit.procedure import FitContext, fit_answers, fit_rows
from ..._fit.settings import Settings
from ..._input.coding.answer_keys import key
from ..._input.frames.rows import RowArguments
from ..._input.frames.table import Table
from ..._input.model.paths import path_pairs
from ..._input.model.specification import name_model
from ..._messages.lists import listing
from ..._messages.message import either
from ..bootstrap.analysis import Request, bootstrap_of
from ..bootstrap.result import BootstrapResult
from ..resampling.engine import Memo
from ..run import Run
from .directions import signs_like

# Each estimator's name, whether it reads answers as categories, and its correction.
_ESTIMATORS: tuple[tuple[str, bool, Correction], ...] = (
    ("PLS", False, "none"),
    ("OPLS", True, "none"),
    ("stable OPLS", True, "stable"),
)
_TREATMENTS: dict[Deletion, str] = {
    "pairwise": "pairwise deletion",
    "listwise": "listwise deletion",
    "mean": "mean replacement",
    "em": "EM",
}
_UNCONVERGED = (
    "The search for careless rows did not converge, so the specification without them is "
    "provisional."
)
_MOST_CACHED = 2**25  # So many floats take 270 MB.
_FEW_INCOMPLETE = 0.05  # With a smaller share of such rows, EM costs minutes and moves nothing.


@dataclass(frozen=True)
class Bootstrapper:
    """Fits and bootstraps specifications on one table, all with the same seed."""

    run: Run
    sample_weight: Any
    clusters: Any
    request: Request
    memos: dict[CorrelationMethod, dict[range, Memo]] = field(default_factory=dict)

    def fit(self, settings: Settings) -> FitContext:
        """Fit a specification on all rows of the table, with the main fit's directions."""
        own = fit_answers(settings, self.run.table, self.sample_weight)
        signs = signs_like(self.run.fit, own.fit)
        if (signs > 0).all():
            return own
        reference = signs * own.fit.estimated.weights
        return fit_answers(own.settings, self.run.table, self.sample_weight, reference)

    def bootstrap(
        self, settings: Settings, fit_context: FitContext, subset: Bools | None = None
    ) -> tuple[BootstrapResult, list[str]]:
        """Return the bootstrap of a fit, and the warnings of that fit and of its resamples.

        With ``subset``, a mask of the table's rows, the model is first refitted on those rows.
        Raises a ValueError if they cannot be fitted.
        """
        rows = np.arange(self.run.table.n_rows)[fit_context.survey.rows]
        if subset is not None:
            rows = rows[subset[rows]]
            if len(rows) < 2:
                raise ValueError(f"It has {len(rows)} usable rows. Choose a larger subset.")
            fit_context = fit_rows(fit_context, subset)
        run = replace(
            self.run, fit_context=fit_context, missing_values=settings.coding.missing_values
        )
        if subset is None and self._is_worth_caching(fit_context):
            run = replace(run, memos=self.memos.setdefault(fit_context.fit.method, {}))
        result, warnings = bootstrap_of(run.in_clusters(self.clusters, rows), self.request)
        return result, fit_context.fit.all_warnings + warnings

    def _is_worth_caching(self, fit_context: FitContext) -> bool:
        """Return True if the resamples' correlations and posteriors are slow and fit in memory."""
        n_items, n_rows = fit_context.survey.answers.codes.shape
        size = self.run.n_resamples * (n_items**2 + 2 * n_rows * len(fit_context.fit.latents))
        method = fit_context.fit.method  # A plugged-in estimator may be random.
        return method.underlying and not method.plugged_in and size <= _MOST_CACHED


def usual_alternatives(
    settings: Settings, main: FitContext, table: Table
) -> Iterator[tuple[str, Settings]]:
    """Yield the name and the settings of each default alternative that applies to this model."""
    method = settings.method
    for name, underlying, correction in _ESTIMATORS:
        deletion = "pairwise" if method.fills and underlying else method.deletion
        kind = "polychoric" if underlying else "Pearson"
        other = CorrelationMethod(kind, underlying, deletion, method.zero_cell * underlying)
        if (other, correction) != (method, settings.correction):
            errors = None if correction == "none" else settings.correlated_errors
            changed = replace(settings, method=other, plugin=None, correction=correction)
            yield name, replace(changed, correlated_errors=errors)
    if controls := controls_of(main.fit):
        yield "without controls", _without(controls, settings, main, table)
    for deletion in _other_treatments(main):
        yield _TREATMENTS[deletion], replace(settings, method=replace(method, deletion=deletion))


def _without(names: list[Hashable], settings: Settings, main: FitContext, table: Table) -> Settings:
    """Return the settings of the model without these predictors."""
    named = name_model(
        settings.path_matrix, settings.blocks, settings.modes, settings.interactions, table
    )
    paths: dict[Hashable, list[Hashable]] = {}
    for source, target in path_pairs(named.structure.paths, main.fit.latents):
        if source not in names:
            paths.setdefault(target, []).append(source)
    blocks = {k: block for k, block in named.blocks.items() if k not in [*names, *named.observed]}
    modes = {k: mode for k, mode in named.modes.items() if k not in names}
    anchors = {k: item for k, item in main.fit.anchors.items() if k not in names}
    return replace(settings, path_matrix=paths, blocks=blocks, modes=modes, anchors=anchors)


def _incomplete_share(main: FitContext) -> float:
    """Return the share of the rows that lack an answer, those that were deleted included."""
    fit = main.fit
    answers = main.survey.answers
    is_listwise = fit.method.deletion == "listwise"
    n_deleted = fit.n_rows_left_out - fit.n_rows_without_weight if is_listwise else 0
    n_incomplete = np.count_nonzero((answers.codes == MISSING).any(axis=0))
    return float((n_incomplete + n_deleted) / (answers.n_rows + n_deleted))


def _other_treatments(main: FitContext) -> list[Deletion]:
    """List the treatments of missing values to try besides the model's own.

    The list is empty for complete data, and has EM only if enough rows are incomplete.
    """
    method = main.fit.method
    share = _incomplete_share(main)
    has_pearson_terms = len(main.fit.structure.interactions) and not method.underlying
    allows_em = not (method.robust or method.plugged_in or has_pearson_terms)
    applies = {
        "pairwise": not method.plugged_in,
        "listwise": True,
        "mean": not method.underlying,
        "em": allows_em and share >= _FEW_INCOMPLETE,
    }
    return [k for k in _TREATMENTS if share and applies[k] and k != method.deletion]


def attentive_rows(main: FitContext, n_rows: int) -> tuple[Bools | None, list[str]]:
    """Return a mask of the rows that are more likely attentive than careless, and warnings.

    The mask is None if all rows are attentive, if they cannot be classified, or if the model is
    robust already. The one possible warning is that the mixture model did not converge.
    """
    if main.fit.method.robust:  # It has weighted the others down already.
        return None, []
    classes, remarks = classify_respondents(main.survey, main.fit.method.zero_cell)
    if classes is None or (classes[0] > ATTENTIVE).all():
        return None, []
    attentive = np.ones(n_rows, dtype=bool)
    attentive[main.survey.rows] = classes[0] > ATTENTIVE
    return attentive, [_UNCONVERGED] if remarks.unconverged else []


def read_subsets(subsets: Mapping[Any, Any], arguments: RowArguments) -> dict[Hashable, Bools]:
    """Return each subset as a mask of the table's rows. Raise if one is not all True or False."""
    masks = {}
    for name, given in subsets.items():
        column = arguments.series(given, f"subsets[{name!r}]").astype(object)
        values = column.map(key)
        if not values.isin([True, False]).all():
            others = column[values.notna() & ~values.isin([True, False])].unique().tolist()
            cause = "has empty cells. [rows] can leave those rows out, but of the whole study"
            if others:
                cause = f"holds {listing(others, 4)}. Turn each answer into 1 or 0 under [recode]"
            raise ValueError(
                either(
                    f"subsets[{name!r}] must be True or False in every row, as X['age'] >= 18 is. "
                    "Fill its missing values, or compare its values with something.",
                    f"In subsets, {name!r} must name a column that holds only 1 and 0, or only "
                    f"true and false, but it {cause}.",
                )
            )
        masks[name] = values.to_numpy(dtype=bool)
    return masks
