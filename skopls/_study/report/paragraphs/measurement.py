"""Findings on the measurement model: reliability, convergent and discriminant validity."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from ...._core.arrays import Bools
from ...._fit.fit import Fit
from ...._fit.indexes import label_pairs
from ...._messages.findings import Finding
from ...._messages.message import name_of, say
from ...._messages.references import cite
from ...._summary.cutoffs import ABOVE_ONE, AVE, FORMATIVE_LOADING, HTMT, LOADING, RELIABILITY, VIF
from ...._summary.factors import FactorSummary
from ...._summary.limits import limit_of_capped_loadings
from ...._summary.summary import Summary
from ...._summary.validity import above_own_loading, above_root_ave, distinct_pairs, on_one_scale
from ...._writers.document import ALPHA, RHO
from ...._writers.result import Result
from .wording import Tests, against_cutoff, how_many, listed, value_range, values_by_name

_CRONBACH = f"Cronbach's {ALPHA}"
_COMPOSITE = "composite reliability"
_NOT_DISTINCT = (
    "Such constructs may not be distinct, so a path between them may partly restate their overlap."
)


def measurement_paragraphs(
    summary: Summary, tests: Tests | None, joined: Sequence[Result], *, has_redundancy: bool
) -> list[list[Finding]]:
    """Return three lists of findings: on reflective blocks, discriminant validity and the rest.

    The rest are formative blocks and single indicators. ``tests`` is None without a bootstrap.
    ``joined`` holds the report's further results, and ``has_redundancy`` says whether one is a
    redundancy analysis.
    """
    fit = summary._subject()
    reflective = list(_reflective(summary, fit))
    if fit.is_ordinal and reflective:
        variant = say(
            "The figures of this chapter come from {} correlations, so they describe the variables "
            "that underlie the answers ({})",
            fit.correlation_kind,
            cite("zumbo2007"),
        )
        if _cronbach_alpha(summary)[on_one_scale(fit)[fit.structure.reflective]].notna().any():
            variant += f"; only {_CRONBACH} takes the answers as numbers"
        reflective.append(Finding(variant))
    reflective += _found_blocks(fit, joined)
    others = list(_formative(summary, fit, tests, has_redundancy))
    is_single = (fit.structure.sizes == 1) & ~fit.is_observed
    if names := listed(map(name_of, compress(fit.latents, is_single))):
        claim = say("With a single indicator, the reliability of {} was not assessed", names)
        others.append(Finding(claim))
    return [reflective, list(_discriminant(summary, fit)), others]


def _found_blocks(fit: Fit, joined: Sequence[Result]) -> Iterator[Finding]:
    """Yield the finding on blocks that a factor analysis found, within the fit or beside it."""
    analyses = (result for result in joined if isinstance(result, FactorSummary))
    shared = dict.fromkeys(name for one in analyses for name in one._blocks_shared_with(fit))
    if fit.found_blocks_here:
        claim = (
            "The blocks were found on these same answers and then held fixed, so their "
            "reliability, the model's fit and its intervals are optimistic"
        )
        yield Finding(claim, is_caveat=True)
    elif fit.block_search is not None:
        claim = (
            f"The blocks were found on the answers of {fit.block_search.n_samples:,.0f} "
            "respondents and then held fixed. If those are among the respondents here, the "
            "blocks' reliability, the model's fit and its intervals are optimistic"
        )
        yield Finding(claim)
    elif shared:
        claim = (
            "The exploratory factor analysis grouped the items of {} on these same answers, so it "
            "is no independent confirmation. If it guided the choice of items, their reliability, "
            "the model's fit and its intervals are optimistic"
        )
        yield Finding(say(claim, listed(map(name_of, shared))), is_caveat=True)


def _cronbach_alpha(summary: Summary) -> pd.Series:
    """Return Cronbach's alpha of the reflective blocks. An earlier release's summary has NaN."""
    table = summary.reliability[summary._subject().structure.reflective]
    return table.reindex(columns=["cronbach_alpha"])["cronbach_alpha"]


def _reflective(summary: Summary, fit: Fit) -> Iterator[Finding]:
    """Yield the findings on the reflective blocks' loadings, reliability and AVE."""
    structure = fit.structure
    loadings = summary.outer["loading"].droplevel("latent")[structure.reflective[structure.owner]]
    capped = limit_of_capped_loadings(fit)
    yield from against_cutoff(
        "The reflective loadings",
        loadings,
        LOADING,
        "measurement",
        signless=True,
        if_missed=capped,
        if_met=capped,
    )
    reliability = summary.reliability[structure.reflective]
    coefficients = {
        f"{'ordinal' if fit.is_ordinal else 'standardized'} {ALPHA}": reliability["alpha"]
    }
    limits = {}
    if fit.is_ordinal:
        has_items = ~structure.higher[structure.reflective]
        cronbach = _cronbach_alpha(summary)[has_items]
        is_shown = on_one_scale(fit)[structure.reflective][has_items]
        coefficients = {_CRONBACH: cronbach[is_shown]} | coefficients
        if names := listed(map(name_of, cronbach.index[~is_shown])):
            limits[_CRONBACH] = [
                say("It is not given for {}, whose items share no ordinal scale.", names)
            ]
    coefficients |= {
        f"the coefficient {RHO}A": reliability["rho_a"],
        _COMPOSITE: reliability["rho_c"],
    }
    for name, values in coefficients.items():
        if len(impossible := values[values > ABOVE_ONE]):
            claim = (
                "An impossible value above 1, which shows no reliability, was found for {}, at {}"
            )
            yield Finding(say(claim, name, values_by_name(impossible)), "measurement")
    # The coefficients that meet the cut-off in every block share one sentence.
    met = {
        name: values
        for name, values in coefficients.items()
        if len(values) and name not in limits and values.between(RELIABILITY.value, ABOVE_ONE).all()
    }
    if met:
        ranges = listed(f"{name} {value_range(values)}" for name, values in met.items())
        claim = "The cut-off for reliability, {}, was reached in every block by {}"
        yield Finding(say(claim, RELIABILITY.with_source(), ranges), "measurement")
    for name, values in coefficients.items():
        if name not in met:
            has_impossible = (values > ABOVE_ONE).any()
            subject = (
                f"In the other blocks, {name}" if has_impossible else name[0].upper() + name[1:]
            )
            yield from against_cutoff(
                subject,
                values[~(values > ABOVE_ONE)],
                RELIABILITY,
                "measurement",
                if_missed=limits.get(name, ()),
                if_met=limits.get(name, ()),
                is_caveat=name == _COMPOSITE,
            )
    yield from against_cutoff(
        "The average variance extracted", reliability["ave"], AVE, "measurement", is_caveat=True
    )


def _by_pair(fit: Fit, matrix: pd.DataFrame, marked: Bools) -> pd.Series:
    """Return the marked cells (m, m) above the diagonal of a matrix, by their pair of names."""
    pairs = np.argwhere(np.triu(marked))
    names = [(fit.latents[a], fit.latents[b]) for a, b in pairs]
    return pd.Series(matrix.to_numpy()[*pairs.T], label_pairs(names, "latent", "other"), float)


def _discriminant(summary: Summary, fit: Fit) -> Iterator[Finding]:
    """Yield the findings on HTMT, and on any other criterion of discriminant validity missed."""
    asked = distinct_pairs(fit)
    are_siblings = fit.structure.top[:, None] == fit.structure.top
    ratios = _by_pair(fit, summary.htmt, asked & ~are_siblings)
    lead = "Between different constructs, the" if (asked & are_siblings).any() else "The"
    subject = f"{lead} heterotrait-monotrait ratio (HTMT)"
    yield from against_cutoff(
        subject, ratios, HTMT, "htmt", if_missed=[_NOT_DISTINCT], is_caveat=True
    )
    yield from against_cutoff(
        "Among the dimensions of one higher-order construct, HTMT",
        _by_pair(fit, summary.htmt, asked & are_siblings),
        HTMT,
        "htmt",
        if_missed=["Such dimensions are meant to overlap."],
    )
    passed = asked & ~HTMT.is_missed_by(summary.htmt.to_numpy())
    if (intervals := summary.intervals.get("htmt")) is not None:
        bounds = intervals["ci_upper"][passed[np.triu(~fit.structure.nested, 1)]]
        bounds = bounds[np.isfinite(bounds) & HTMT.is_missed_by(bounds)]
        if len(bounds):
            claim = "Where HTMT itself met the cut-off, its upper bound exceeded it at {}"
            yield Finding(say(claim, values_by_name(bounds)), "htmt")
    for name, variant in (("htmt_plus", "HTMT+"), ("htmt2", "HTMT2")):
        values = _by_pair(fit, getattr(summary, name), passed)
        if len(values := values[HTMT.is_missed_by(values)]):
            claim = "Unlike HTMT, its variant {} exceeded the cut-off at {}"
            yield Finding(say(claim, variant, values_by_name(values)), name)
    exceeds = above_root_ave(fit, summary.fornell_larcker)
    if len(correlations := _by_pair(fit, summary.fornell_larcker, exceeds)):
        claim = "The criterion of {} was missed by a correlation of {}"
        source = cite("fornell1981", in_text=True)
        yield Finding(say(claim, source, values_by_name(correlations)), "fornell_larcker")
    loads_elsewhere = map(any, above_own_loading(fit, summary.cross_loadings))
    if names := listed(map(name_of, compress(fit.indicators, loads_elsewhere))):
        claim = "A cross-loading exceeded the indicator's own loading for {}"
        yield Finding(say(claim, names), "cross_loadings")


def _formative(
    summary: Summary, fit: Fit, tests: Tests | None, has_redundancy: bool
) -> Iterator[Finding]:
    """Yield the findings on the formative indicators' VIFs, weights and loadings."""
    is_formative = fit.structure.formative[fit.structure.owner]
    if not is_formative.any():
        return
    outer = summary.outer.droplevel("latent")[is_formative]
    yield from against_cutoff(
        "The formative indicators' variance inflation factors (VIF)",
        outer["vif"],
        VIF,
        "formative",
        if_missed=["Collinear indicators have imprecise weights."],
    )
    if tests is not None:
        weights = tests.rows(summary.intervals["weights"][is_formative])
        sides = np.array([row["side"] for row in weights.values()])
        count = how_many(int((np.abs(sides) == 1).sum()), len(sides))
        claim = f"Of the {len(sides)} formative weights, {count} {tests.significance()}"
        if names := listed(map(name_of, outer.index[(sides < 0) & (not tests.sign)])):
            claim += say(", with a negative sign for {}", names)
        yield Finding(claim, "formative", tests.limits)
        yield from against_cutoff(
            f"The loadings of the indicators whose weight was not {tests.significant()}",
            outer["loading"][sides == 0],
            FORMATIVE_LOADING,
            "formative",
            signless=True,
        )
    if not has_redundancy:
        yield Finding("The convergent validity of the formative blocks was not assessed")
