"""Checks of a fit's estimates: collinearity, admissibility, convergence and active bounds."""

from collections.abc import Collection, Hashable, Iterator
from itertools import compress

import numpy as np

from ..._core.arrays import Floats, Ints, diagonal, outer, unit_diagonal
from ..._core.correlation.repair import ROUNDING
from ..._core.data.answers import MISSING, CodedAnswers
from ..._core.pls.equations import SINGULAR
from ..._core.pls.factors import TYPICAL_LOADING, one_factor, unsettled_blocks
from ..._core.pls.stable import MAX_LOADING, MIN_RELIABILITY, fitted_alone, indistinct
from ..._messages.lists import join, listing, quoted
from ..._messages.message import joined, name_of, passing, path_of, say, undermining
from ..estimates import NamedEstimates
from .advice import against_inadmissible, with_correlation

_NEARLY_SINGULAR = 1000  # A VIF that only near-duplicates reach.
_IN_THE_SUM = 1e-6  # A smaller coefficient in a constant linear combination is rounding error.

NO_LOADING = 0.2  # Such an item shares under 4% of its variance with its factor.
_SALIENT = 0.4  # The customary loading from which an item belongs to a factor.
# A block is not one factor if a correlation is off by this much, and by this many times 1 / √n.
_RESIDUAL = 0.1
_RESIDUAL_ERRORS = 3.0

WEAK = 0.3  # Below this correlation with every adjacent block, weights are several times as noisy.


def check_constant_sums(fit: NamedEstimates, raw: Floats, answers: CodedAnswers) -> None:
    """Raise if numeric columns that enter one regression are exactly collinear.

    An example is a dummy for every level of a variable, which add up to a constant. Polyserial
    correlations hide that, and repairing the matrix would turn it into huge coefficients. ``raw``
    (p, p) is the items' correlation matrix before any repair.
    """
    is_number = answers.continuous | (not fit.method.underlying)
    for latent, items in _regressors(fit):
        items = items[is_number[items]]
        values, vectors = np.linalg.eigh(raw[items[:, None], items])
        if not (len(items) and abs(values[0]) < ROUNDING):
            continue
        items = items[np.abs(vectors[:, 0]) > _IN_THE_SUM]
        of_items = answers.items(items)
        by_item = zip(of_items.values(), of_items.codes != MISSING, strict=True)
        are_dummies = all(len(np.unique(row[answered])) == 2 for row, answered in by_item)
        remedy = "Leave one of them out."
        if are_dummies and len(items) > 2:
            remedy = (
                "If they are a dummy for each level of one variable, use one column of its levels "
                'in their place, and declare that "nominal" in categories. Or leave one dummy out.'
            )
        raise ValueError(
            say(
                "The columns {items} are collinear, so their coefficients for {estimated_name} "
                "are not determined. {remedy}",
                items=listing(fit.items[item] for item in items),
                estimated_name=quoted([fit.estimated_names[latent]]),
                remedy=remedy,
            )
        )


def check_anchors(fit: NamedEstimates) -> list[str]:
    """Raise, or return a warning, if an anchor loads too weakly to decide a direction.

    It is an error unless the anchor loads well on its block's common factor. If it does, the outer
    weights are at fault, which are mostly noise where a block hardly correlates with its
    neighbours. That can happen in one fold or candidate of a search, and must not end it.
    """
    structure = fit.structure
    if not len(structure.anchors):
        return []
    # Equal weights give even an unrelated item a loading on the composite, of which it is a part.
    on_factor = fit.by_column.factors.loadings
    is_weighted_equally = structure.equal[structure.owner] & ~np.isnan(on_factor)
    loadings = np.where(is_weighted_equally, on_factor, fit.composite_loadings)
    strength = structure.anchor_loadings(loadings)
    reported = structure.anchor_loadings(fit.by_column.loadings)
    strength = np.where(reported > 0, strength, reported)
    if (strength >= NO_LOADING).all():
        return []
    start = TYPICAL_LOADING * fit.by_column.signs
    is_salient = np.abs(one_factor(fit.by_column.correlation, start, structure)) >= _SALIENT
    # Under a higher-order latent variable, that must hold for both the item and its dimension.
    belongs = structure.anchor_loadings(1.0 * (is_salient & ~is_weighted_equally)) > 0
    warnings = []
    for (latent, anchor), loading, is_sound in zip(
        fit.anchors.items(), strength, belongs, strict=True
    ):
        if not is_sound:
            refuse_weak_anchor(latent, anchor, loading)
        elif loading < NO_LOADING:
            warnings.append(
                say(
                    "The anchor {} has a loading of only {:.2f} on {}, so that latent variable's "
                    "direction and the signs of its paths are uncertain. The item does correlate "
                    "with its block, but the weights follow the neighbouring blocks, which may be "
                    "too weakly related to it. Give the block equal weights.",
                    quoted([anchor]),
                    loading,
                    quoted([latent]),
                )
            )
    return warnings


def refuse_weak_anchor(latent: Hashable, anchor: Hashable, loading: float) -> None:
    """Raise if an anchor's ``loading`` is under `NO_LOADING`, too weak to decide a sign."""
    if loading < NO_LOADING:
        raise ValueError(
            say(
                "The anchor {} has a loading of {:.2f} on {}. Under {}, that is too weak to give "
                "it a direction. Choose another item in anchors, or check this one's coding.",
                quoted([anchor]),
                loading,
                quoted([latent]),
                NO_LOADING,
            )
        )


def _regressors(fit: NamedEstimates) -> Iterator[tuple[int, Ints]]:
    """Yield the index of a latent variable, with the items that enter one regression for it.

    Those are the items of each Mode B block, and then the single-item predictors of each outcome.
    """
    structure = fit.estimated.structure
    is_single = np.array([len(items) == 1 for items in structure.item_blocks])
    for latent in np.flatnonzero(
        structure.formative & structure.mode_b & ~structure.higher
    ).tolist():
        yield latent, structure.item_blocks[latent]
    for latent in np.flatnonzero(structure.endogenous).tolist():
        items = compress(structure.item_blocks, structure.paths[latent] & is_single)
        yield latent, np.array([item for (item,) in items], dtype=int)


def check_collinearity(fit: NamedEstimates) -> list[str]:
    """Return warnings of nearly collinear predictors or Mode B items; raise if exactly so.

    It also raises if the correction for attenuation leaves an interaction a negative variance.
    """
    _check_term_variances(fit)
    block_vif = fit.estimated.block_vif[fit.estimated.structure.first_parts]
    equation_vif = np.zeros(len(fit.latents))
    np.maximum.at(equation_vif, fit.structure.terms[:, 0], fit.by_column.collinearity.worst_vif)
    warnings = []
    for vif, subject, advice in (
        (block_vif, "The items of the Mode B block", "Remove an item, or use Mode A."),
        (equation_vif, "The predictors in the equation of", "Remove or merge one."),
    ):
        if (exact := vif > SINGULAR).any():
            raise ValueError(
                say(
                    "{subject} {latents} are collinear, so their coefficients are not determined. "
                    "{advice}",
                    subject=subject,
                    latents=quoted(compress(fit.latents, exact)),
                    advice=advice,
                )
            )
        if (near := vif > _NEARLY_SINGULAR).any():
            warnings.append(
                say(
                    "{subject} {latents} are nearly collinear (VIF {vif:.0f}), so their "
                    "coefficients are unstable. {advice}",
                    subject=subject,
                    latents=quoted(compress(fit.latents, near)),
                    vif=vif.max(),
                    advice=advice,
                )
            )
    return warnings


def _check_term_variances(fit: NamedEstimates) -> None:
    """Raise if the correction for attenuation leaves an interaction a negative variance."""
    moderation = fit.estimated.moderation
    if moderation is None or fit.plan.correction != "consistent":
        return
    terms = fit.estimated.structure.column_term[diagonal(moderation.covariance) < -ROUNDING]
    if names := quoted(dict.fromkeys(fit.term_names[term][0] for term in terms)):
        raise ValueError(
            say(
                "The correction for attenuation leaves {} no variance, so its coefficient is not "
                "determined. That happens by chance in small samples. {}",
                names,
                against_inadmissible(fit.plan),
            )
        )


def check_admissibility(fit: NamedEstimates) -> list[str]:
    """Return a list with one warning that names every inadmissible estimate; empty if none is."""
    if fit.admissible:
        return []
    faults = fit.faults
    latents = fit.estimated_names
    causes = []
    if names := quoted(compress(fit.indicators, faults.loading_above_one)):
        causes.append(say("a loading above 1 for {}", names))
    if names := quoted(compress(latents, faults.reliability_above_one)):
        causes.append(say("a reliability above 1 for {}", names))
    if names := quoted(compress(latents, faults.reliability_not_positive)):
        causes.append(say("a reliability at or below 0 for {}, which is left uncorrected", names))
    if faults.indefinite.any():
        causes.append("an indefinite latent correlation matrix")
    if names := quoted(compress(latents, faults.r2_above_one)):
        causes.append(say("an R2 above 1 for {}", names))

    solution = "The solution"
    reason = "The sample is too small for its interactions."
    if not len(fit.structure.interactions):
        reason = "The sample is too small for this model, or some of its blocks overlap."
    if fit.plan.correction == "consistent":
        solution = "The consistent solution"
        reason = "Common factors fit these blocks poorly, or the sample is small."
    all_causes = joined(causes, "; ")
    return [
        undermining(
            say(
                "{solution} is inadmissible: it has {all_causes}. No population has such "
                "figures, and the paths may be far off. {reason} {advice}",
                solution=solution,
                all_causes=all_causes,
                reason=reason,
                advice=against_inadmissible(fit.plan),
            )
        )
    ]


def check_error_correlations(fit: NamedEstimates) -> list[str]:
    """Return a warning if the correlation of a pair's errors is beyond 1 or -1."""
    if not len(fit.structure.error_pairs):
        return []
    correlations = fit.error_correlations()
    impossible = correlations[correlations.abs() > 1 + ROUNDING]
    if impossible.empty:
        return []
    pairs = join(
        say("{} and {} ({:.2f})", name_of(first), name_of(second), r)
        for (first, second), r in impossible.items()
    )
    return [
        say(
            "The errors of {} would correlate beyond 1, which no population allows. A loading "
            "there is too high, so that block's paths are corrected too little. Use more rows, or "
            "leave one item of the pair out.",
            pairs,
        )
    ]


def check_factor_convergence(fit: NamedEstimates) -> list[str]:
    """Return a warning if the correction rests on a one-factor fit that did not converge."""
    # Loadings that run past 1 never converge, and are reported as inadmissible.
    if fit.plan.correction == "none" or not fit.admissible:
        return []
    estimates = fit.by_column
    is_stable = fit.plan.correction == "stable"
    is_iterated = fitted_alone(fit.structure) if is_stable else fit.structure.equal
    latents = np.flatnonzero(is_iterated & estimates.factors.corrected).tolist()
    unsettled = unsettled_blocks(
        estimates.correlation,
        estimates.factors.loadings,
        {latent: fit.structure.blocks[latent] for latent in latents},
        MAX_LOADING if is_stable else np.inf,
    )
    if not unsettled:
        return []
    return [
        say(
            "The loadings of {} did not converge, since the items share too little to determine "
            "them. That block's correction for attenuation is provisional. Revise the block, or "
            "use more rows.",
            quoted(fit.latents[latent] for latent in unsettled),
        )
    ]


def describe_no_maximum(fit: NamedEstimates) -> str:
    """Return the warning that the likelihood of the interactions did not converge."""
    outcomes = quoted(fit.latents[k] for k in np.unique(fit.structure.interactions[:, 0]))
    return undermining(
        say(
            "The likelihood of the interactions has no clear maximum, so the equations of {} "
            "cannot be trusted. {}",
            outcomes,
            against_inadmissible(fit.plan),
        )
    )


def note_coarse_squares(fit: NamedEstimates) -> list[str]:
    """Return a note that quadratic effects are overestimated, if the model has such a term.

    That holds for the square of a block with ordinal items that is corrected for attenuation under
    Pearson correlations.
    """
    if fit.observed is None or fit.method.underlying:
        return []
    sizes = fit.observed.codebook.sizes
    squared = [
        fit.latents[a]
        for _, a, b in fit.structure.interactions.tolist()
        if a == b
        and fit.by_column.factors.corrected[a]
        and sizes[fit.structure.item_blocks[a]].any()
    ]
    if not squared:
        return []
    return [
        say(
            "The end categories cut off the tails of {}, so under Pearson correlations its "
            "corrected quadratic is too large: by about half where each end holds a tenth of "
            "five-point answers. To allow for that, use {}.",
            quoted(dict.fromkeys(squared)),
            with_correlation("polychoric", fit.method),
        )
    ]


def note_large_paths(fit: NamedEstimates) -> list[str]:
    """Return a note on standardized path coefficients beyond 1 or -1."""
    coef = fit.by_column.term_coef
    is_large = (np.abs(coef) > 1 + ROUNDING) & (fit.structure.terms[:, 2] < 0)
    if not is_large.any():
        return []
    terms = compress(zip(fit.term_names, coef, strict=True), is_large)
    paths = join(say("{} ({:.3f})", path_of(source, target), b) for (source, target), b in terms)
    return [
        say(
            "Paths above 1: {}. That is possible where predictors overlap so much that their "
            "paths offset each other. Each is then imprecise, so read them together, or merge "
            "them.",
            paths,
        )
    ]


def note_unconnected(fit: NamedEstimates) -> list[str]:
    """Return a note on the blocks that are on no path, in a model that has paths."""
    structure = fit.structure
    on_a_path = (structure.paths | structure.paths.T).sum(axis=1)[structure.top] > 0
    if on_a_path.all() or not on_a_path.any():
        return []
    names = quoted(compress(fit.latents, ~on_a_path))
    effect = ""
    if fit.plan.correction == "stable":
        effect = " They still enter the correction for attenuation, and so can move the paths."
    return [
        say(
            "These blocks are on no path: {}.{} Add their paths, or leave them out of blocks.",
            names,
            effect,
        )
    ]


def stable_notes(fit: NamedEstimates, n: float) -> list[str]:
    """Return the notes of ``consistent="stable"``; an empty list under any other setting.

    They name latent variables that cannot be told apart, estimates held at a bound, loadings near
    0, and blocks that one factor does not fit. ``n`` is the sample size.
    """
    if fit.plan.correction != "stable":
        return []
    return [
        *note_overlaps(fit),
        *note_bounds(fit),
        *note_stopped_interactions(fit),
        *note_not_one_factor(fit, n),
    ]


def note_overlaps(fit: NamedEstimates) -> Iterator[str]:
    """Yield a note on latent variables that differ by no more than their measurement error."""
    estimates = fit.estimated
    latents = fit.estimated_names
    sets = indistinct(estimates.composite_correlation, estimates.factors.rho_a, estimates.structure)
    if not sets:
        return
    names = [quoted(dict.fromkeys(latents[k] for k in members)) for members in sets]
    yield (
        say(
            "The data cannot tell these latent variables apart: {}. They differ by no more than "
            "their measurement error, so the correction for attenuation stopped at {:.0%}. Paths "
            "among them may only restate that, and their separate effects are uncertain. Merge "
            "them, or measure them with items that differ more.",
            joined(names, "; nor "),
            corrected_share(fit),
        )
    )


def corrected_share(fit: NamedEstimates) -> float:
    """Return how much of the correction for attenuation was applied, as a share from 0 to 1.

    It is the share of a composite's error variance that was removed, in the block where that is
    smallest. Without any measurement error it is 1.
    """
    factors = fit.estimated.factors
    with_error = factors.rho_a < 1
    shares = (1 - factors.quality[with_error] ** 2) / (1 - factors.rho_a[with_error])
    return float(shares.min(initial=1.0))


def note_stopped_interactions(fit: NamedEstimates) -> Iterator[str]:
    """Yield a note on equations whose interactions could not be corrected in full."""
    moderation = fit.estimated.moderation
    if moderation is not None and moderation.stopped.any():
        yield (
            say(
                "In the equation of {}, the interactions vary too little beyond their measurement "
                "error to be corrected in full. Their coefficients are bounded, and say little: "
                "that takes more rows or better items.",
                quoted(compress(fit.estimated_names, moderation.stopped)),
            )
        )


def capped_loadings(fit: NamedEstimates) -> list[Hashable]:
    """Return the indicators whose loading ``consistent="stable"`` held at `MAX_LOADING`."""
    is_capped = np.isclose(np.abs(fit.by_column.factors.loadings), MAX_LOADING)
    return list(compress(fit.indicators, is_capped)) if fit.plan.correction == "stable" else []


def note_bounds(fit: NamedEstimates) -> Iterator[str]:
    """Yield notes on capped loadings, loadings near 0, and reliabilities at their floor."""
    estimates = fit.by_column
    size = np.abs(estimates.factors.loadings)
    if names := quoted(capped_loadings(fit)):
        yield (
            say(
                "The loading of {} was capped at {}. Such an indicator stands for its whole "
                "block, whose paths are then hardly corrected. That happens by chance in small "
                "samples and short blocks; else look for a duplicate or a weak item beside it.",
                names,
                MAX_LOADING,
            )
        )
    if names := quoted(compress(fit.indicators, size < NO_LOADING)):
        yield (
            say(
                "Almost nothing of its block is shared by {} (a loading under {}), so such an "
                "indicator says little of its latent variable. In a block of two, the correction "
                "then rests on noise. Check its coding and its block.",
                names,
                NO_LOADING,
            )
        )
    if names := quoted(compress(fit.latents, estimates.factors.rho_a <= MIN_RELIABILITY)):
        yield (
            say(
                "The items of {} have next to nothing in common, so the reliability was set to "
                "{}, and those paths mean little. Revise the block, or use Mode B.",
                names,
                MIN_RELIABILITY,
            )
        )


def note_not_one_factor(fit: NamedEstimates, n: float) -> Iterator[str]:
    """Yield a note on blocks whose residual correlations are too large for one factor."""
    estimates = fit.by_column
    structure = fit.structure
    residuals = estimates.correlation - unit_diagonal(outer(estimates.factors.loadings))
    limit = max(_RESIDUAL, _RESIDUAL_ERRORS / np.sqrt(n))
    misfits = []
    for latent in np.flatnonzero(structure.reflective).tolist():
        block = structure.blocks[latent]
        within = residuals[block[:, None], block]
        row, column = np.unravel_index(np.abs(within).argmax(), within.shape)
        if abs(within[row, column]) > limit:
            pair = joined((name_of(fit.indicators[k]) for k in block[[row, column]]), " and ")
            misfits.append(
                say(
                    "{} (by {:.2f}, for {})",
                    name_of(fit.latents[latent]),
                    abs(within[row, column]),
                    pair,
                )
            )
    if misfits:
        yield (
            say(
                "One factor misses the correlations within {}. The reliability of such a block, "
                "and so its corrected paths, are approximate. Split it, leave an item out, or use "
                "Mode B.",
                join(misfits, 30),
            )
        )


def strongest_neighbours(fit: NamedEstimates) -> dict[int, float]:
    """Return each composite's largest absolute correlation with one that a path joins it to.

    The keys are the blocks' indexes. Only blocks whose weights depend on such neighbours are
    listed.
    """
    structure = fit.structure
    linked = (structure.paths | structure.paths.T)[structure.top]
    strongest = np.abs(fit.by_column.composite_correlation * linked).max(axis=1)
    fixed = structure.equal | (fitted_alone(structure) & (fit.plan.correction == "stable"))
    fitted = (structure.sizes > 1) & ~fixed & ~structure.nominal & linked.any(axis=1)
    return {latent: strongest[latent] for latent in np.flatnonzero(fitted).tolist()}


def equal_modes(fit: NamedEstimates, latents: Collection[int]) -> str:
    """Return, as text for a message, the ``modes`` argument that weights ``latents`` equally.

    The other blocks keep their modes.
    """
    structure = fit.structure
    equal = structure.equal | np.isin(np.arange(len(fit.latents)), list(latents))
    masks = [equal, structure.mode_b & ~structure.nominal, structure.composite]
    modes = zip(fit.latents, np.select(masks, ["equal", "B", "composite"], "A"), strict=True)
    return passing(modes={latent: str(mode) for latent, mode in modes if mode != "A"})
