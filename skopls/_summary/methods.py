"""A paragraph on the data and the estimator, for a paper's methods section.

Each sentence describes what the fit actually did, which can differ from what was asked for.
"""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from .._core.arrays import Bools
from .._fit.checks.solution import corrected_share
from .._fit.fit import Fit, ordered_controls
from .._messages.lists import counted, in_words, join, names_of, was_or_were
from .._messages.message import name_of, say
from .._messages.references import cite
from .limits import limit_of_capped_loadings, was_repaired
from .notes import rows_left_out
from .validity import distinct_pairs

_DELETIONS = {
    "pairwise": "Each correlation used the respondents who answered both items",
    "mean": "Each was replaced by its item's mean",
    "em": say(
        "The correlations were estimated from all rows by expectation maximization ({}), which "
        "assumes that answers are missing at random",
        cite("dempster1977"),
    ),
}
_NO_CORRECTION = 0.005  # A smaller share of the error is written as 0%.
_ORDINAL = say("ordinal PLS path modelling ({})", cite("cantaluppi2012"))
_CONSISTENT = {False: cite("dijkstra2015"), True: cite("schuberth2018")}


def write_methods(fit: Fit) -> list[str]:
    """Return the sentences on a fit's data and estimator, as far as the fit has recorded them."""
    return [*_data(fit), *_estimator(fit)]


def _data(fit: Fit) -> Iterator[str]:
    """Yield the sentences on the sample's size, its weights, and the rows and answers missing."""
    if fit.observed is None:
        yield f"The analysis used a correlation matrix of {fit.n_samples:,.0f} respondents."
        return
    if isinstance(fit.n_samples, float):
        yield f"The answers were weighted, which gave an effective n of {fit.n_samples:,.1f}."
    else:
        weighting = {True: ", given as weighted counts", False: ", unweighted", None: ""}[
            fit.weighted
        ]
        yield f"The analysis used the answers of n = {fit.n_samples:,} respondents{weighting}."
    for count, why in rows_left_out(fit):
        rows = "row" if count == 1 else f"{count:,} rows"
        yield f"Another {rows} {why}, and {was_or_were(count)} left out."
    if (profile := fit.of_answers.profile) is not None:
        # A nominal column counts once, and not for each dummy.
        columns = {
            fit.of_answers.codebook.column_of(name): item for item, name in enumerate(fit.items)
        }
        n_missing = profile.n_missing[list(columns.values())].sum()
        n_answers = profile.n_answers[list(columns.values())].sum()
        if n_missing:
            share = n_missing / (n_missing + n_answers)
            shown = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
            treatment = _DELETIONS[fit.method.deletion]
            yield say("Of the answers, {} were missing. {}.", shown, treatment)
        elif fit.n_rows_left_out == fit.n_rows_without_weight:
            yield "The model's variables had no missing values."
    if kept := fit.of_answers.attentive_share:
        yield f"A mixture model for careless answers set aside {1 - kept:.1%} of the weight."


def _estimator(fit: Fit) -> Iterator[str]:
    plan = fit.plan
    structure = fit.structure
    kind = "the given" if fit.observed is None else fit.correlation_kind
    estimator = _ORDINAL if fit.is_ordinal else "PLS path modelling"
    matrix = "correlations" if plan.standardize else "covariances"
    yield (
        say(
            "The model was estimated by {estimator} on {kind} {matrix}, with the {scheme} "
            "weighting scheme.",
            estimator=estimator,
            kind=kind,
            matrix=matrix,
            scheme=plan.iteration.scheme,
        )
    )
    if was_repaired(fit):
        yield "That matrix was indefinite, and was replaced by the nearest positive definite one."
    yield from _block_search(fit)
    if names := _names(fit, structure.formative & structure.mode_b):
        yield say("Mode B weights were used for {}.", names)
    if names := _names(fit, structure.formative & ~structure.mode_b):
        uncorrected = ", and no correction for attenuation," if fit.is_corrected else ""
        yield say("Composites with Mode A weights{} were used for {}.", uncorrected, names)
    if names := _names(fit, structure.equal & (structure.sizes > 1)):
        yield say("Equal weights were used for {}.", names)
    if plan.correction == "stable" and (
        names := _names(fit, structure.reflective & ~structure.equal)
    ):
        yield say("Weights proportional to the loadings were used for {}.", names)
    yield from _anchors(fit)
    yield from _correction(fit)
    if len(structure.error_pairs):
        pairs = join(
            (say("{} and {}", name_of(a), name_of(b)) for a, b in fit.error_correlations().index),
            30,
        )
        yield (
            say(
                "The errors of some items were allowed to correlate ({}). Each such correlation "
                "was replaced by the one that the model implied, until the estimates settled.",
                pairs,
            )
        )
    yield from _two_valued_outcomes(fit)
    yield from _controls(fit)
    if names := _names(fit, structure.nominal):
        yield say("Groups ({}) entered each equation as dummy variables.", names)
    if structure.higher.any():
        yield "Higher-order latent variables were estimated by the disjoint two-stage method."
    if len(structure.interactions):
        how = "least squares on the scores"
        if (fit.by_column.factors.quality[structure.interactions] < 1).any():
            how = "least squares on the scores' moments, corrected for measurement error"
        if fit.method.underlying:
            how = "the likelihood of the outcome's answers"
        yield (
            "Interactions of standardized latent variables were estimated in a second stage, "
            f"by {how}."
        )
    if distinct_pairs(fit).any():
        yield say("Discriminant validity was judged by HTMT ({}).", cite("henseler2015"))


def _block_search(fit: Fit) -> Iterator[str]:
    if (search := fit.block_search) is None:
        return
    rotation = search.settings.rotation if len(search.factors) > 1 else None
    answers = f"the answers of {search.n_samples:,.0f} respondents"
    if fit.found_blocks_here:
        answers = "the same answers"
    yield (
        f"The blocks came from an exploratory factor analysis of {answers} "
        f"({len(search.items)} items, {counted(len(search.factors), 'factor')}, "
        f"least squares, {rotation or 'no'} rotation). "
        "Each item was assigned to the factor on which it loaded most, if that loading reached "
        f"{search.settings.min_loading:g}{' or the item was an anchor' * bool(search.anchors)}."
    )


def _anchors(fit: Fit) -> Iterator[str]:
    """Yield a sentence for each anchor that set a latent variable's direction or its categories."""
    for latent in fit.turned:
        yield say(
            "{} was oriented so that its anchor item, {}, loaded positively, which reversed the "
            "direction that its items would have given it.",
            name_of(latent),
            name_of(fit.anchors[latent]),
        )
    for latent, item in fit.category_anchors.items():
        yield say(
            "The items of {} had no common scale, so its categories and thresholds were those of "
            "its anchor item, {}.",
            name_of(latent),
            name_of(item),
        )


def _correction(fit: Fit) -> Iterator[str]:
    if not fit.is_corrected:
        return
    source = _CONSISTENT[fit.is_ordinal]
    is_stable = fit.plan.correction == "stable"
    share = corrected_share(fit)
    if is_stable and share < _NO_CORRECTION:
        yield (
            "Reflective blocks were read as common factors, with the loadings of a least squares "
            "factor of each block. The correction for attenuation stopped at 0%, since any more "
            "would have left the latent correlations indefinite, so the paths are uncorrected."
        )
        return
    others = _names(fit, fit.structure.reflective & ~fit.by_column.factors.corrected)
    blocks = say("Reflective blocks other than {}", others) if others else "Reflective blocks"
    yield say("{} were corrected for attenuation ({}).", blocks, source)
    if is_stable:
        yield (
            say(
                "In a departure from that method, their loadings were those of a least squares "
                "factor of each block, capped at 0.99, and the correction was moderated as in {}. "
                "The correction covered "
                "{:.0%} of the estimated error variance.",
                cite("fuller1987", in_text=True),
                share,
            )
        )
        yield from limit_of_capped_loadings(fit)


def _controls(fit: Fit) -> Iterator[str]:
    if fit.observed is None:
        return
    controls = ordered_controls(fit)
    as_scale = "ordinal scales" if fit.method.underlying else "numbers on ordered scales"
    if names := names_of((name for name, scale in controls.items() if scale), 30):
        yield say("Observed predictors with few values ({}) were read as {}.", names, as_scale)
    if names := names_of((name for name, scale in controls.items() if not scale), 30):
        yield say("Continuous predictors ({}) entered by their own values.", names)


def _two_valued_outcomes(fit: Fit) -> Iterator[str]:
    if fit.observed is None:
        return
    sizes = fit.observed.codebook.sizes
    is_two_valued = np.array([sizes[items].tolist() == [2] for items in fit.structure.item_blocks])
    if not (names := _names(fit, is_two_valued & fit.structure.endogenous)):
        return
    if fit.method.underlying:
        yield (
            say(
                "An outcome with two values ({}) was read as an underlying normal variable cut in "
                "two, as in a probit model, and the paths into it are on that variable's scale.",
                names,
            )
        )
    else:
        yield (
            say(
                "An outcome with two values ({}) was read as a number, as in a linear probability "
                "model.",
                names,
            )
        )


def _names(fit: Fit, marked: Bools) -> str:
    """Return the names of the ``marked`` latent variables as "A, B and C", or "" for none."""
    return in_words(map(name_of, compress(fit.latents, marked)), 30)
