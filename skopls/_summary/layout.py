"""Lay out a summary's tables in the order of a results section, with the columns that apply."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from .._core.arrays import Bools
from .._core.pls.chains import list_chains
from .._fit.fit import Fit
from .._fit.indexes import label_pairs, labels
from .._fit.levels import Levels
from .._messages.effects import Chain, Contrast
from .._messages.findings import Chapter
from .._messages.lists import in_words, names_of
from .._messages.message import joined, name_of, say
from .._messages.references import cite
from .._writers.document import ALPHA, Placement, Section
from .._writers.verdicts import P_FOOTNOTE, limit_of_one_side, tested_sign
from .cutoffs import ABOVE_ONE, AVE, HTMT, LOADING, RELIABILITY, SRMR, VIF, method_bias_cutoff
from .validity import above_own_loading, above_root_ave, distinct_pairs, on_one_scale

_INTERVAL = ["ci_lower", "ci_upper"]
_TESTED = ["std_error", "t", *_INTERVAL, "p_value"]
_VISIBLE = 5e-4  # The smallest difference that shows in three decimals.


@dataclass(frozen=True)
class Tables:
    """A summary's DataFrames by name: ``plain`` of the fit, and ``intervals`` of any bootstrap."""

    plain: Mapping[str, pd.DataFrame]
    intervals: Mapping[str, pd.DataFrame]
    level: float | None  # The confidence level of the intervals.
    one_sided: bool

    def beside(
        self, estimates: pd.Series, name: str, columns: Sequence[str] = _INTERVAL, measure: str = ""
    ) -> pd.DataFrame:
        """Return a table of the estimates, followed by ``columns`` of the bootstrap table ``name``.

        Each added column is prefixed with the estimates' name, as in ``loading_ci_lower``.
        ``measure`` selects one statistic from a bootstrap table that holds several. Without that
        bootstrap table, only the estimates are returned.
        """
        table = estimates.to_frame()
        intervals = self.intervals.get(name)
        if intervals is None:
            return table
        if measure:
            intervals = intervals.xs(measure, level="measure")
        # A row that the bootstrap lacks gets the position -1, and so the appended NaN.
        rows = intervals.index.get_indexer(table.index)
        for column in columns:
            if column in intervals:
                table[f"{estimates.name}_{column}"] = np.append(intervals[column], np.nan)[rows]
        return table


def lay_out(fit: Fit, tables: Tables) -> list[Section]:
    """Return a summary's sections, chapter by chapter, and then those of its appendix."""
    chapters = {
        Chapter.DATA: _data(fit, tables),
        Chapter.MEASUREMENT: _measurement(fit, tables),
        Chapter.STRUCTURE: _structure(fit, tables),
        Chapter.EFFECTS: _effects(fit, tables),
        Chapter.FIT: [_model_fit("Model fit", "fit", tables)],
    }
    appendix = {
        Chapter.MEASUREMENT: _more_on_measurement(fit, tables),
        Chapter.STRUCTURE: [_information_criteria(tables)],
        Chapter.FIT: _more_on_fit(fit, tables),
    }
    parts: dict[Placement, Mapping[Chapter, Iterable[Section]]] = {
        "main": chapters,
        "appendix": appendix,
    }
    return [
        replace(section, chapter=chapter, placement=placement)
        for placement, part in parts.items()
        for chapter, sections in part.items()
        for section in sections
    ]


def _data(fit: Fit, tables: Tables) -> Iterator[Section]:
    items = tables.plain["items"]
    footnotes = []
    if items["floor"].notna().any():
        footnotes.append(
            "Floor and ceiling are the shares of the answers in the scale's end categories."
        )
    if fit.observed and (ranked := fit.observed.codebook.ranked_against_codes()):
        text = "The categories of {} count as their ranks from 1, which are not their codes."
        footnotes.append(say(text, in_words(map(name_of, ranked))))
    yield Section("Items", items, footnote=joined(footnotes), key="items")


def _measurement(fit: Fit, tables: Tables) -> Iterator[Section]:
    structure = fit.structure
    outer = tables.plain["outer"]
    rows = outer[structure.reflective[structure.owner]]
    yield Section(
        "Reflective blocks: loadings",
        tables.beside(rows["loading"], "loadings"),
        footnote=LOADING.as_rule(
            "In absolute value, loadings" if (rows["loading"] < 0).any() else "Loadings"
        ),
        missed=LOADING.is_missed_by(rows[["loading"]].abs()),
        key="loadings",
    )
    yield _reliability(fit, tables)
    yield Section(
        "Correlated errors",
        tables.plain["error_correlations"],
        headings={"estimate": "r"},
        key="error_correlations",
    )
    yield _ratios(fit, tables, "htmt", "Discriminant validity: HTMT")
    rows = outer[structure.formative[structure.owner]]
    sign = tested_sign(tables.intervals["weights"]) if tables.one_sided else ""
    yield Section(
        "Composites: weights" if structure.composite.any() else "Formative blocks: weights",
        _side_by_side(
            [tables.beside(rows["weight"], "weights", _TESTED[1:]), rows[["loading", "vif"]]]
        ),
        footnote=joined([VIF.as_rule("A VIF"), *limit_of_one_side(sign)]),
        missed=VIF.is_missed_by(rows[["vif"]]),
        key="formative",
    )


def name_alpha(fit: Fit) -> str:
    """Return the heading for the alpha of the fit's correlation matrix: ordinal or standardized."""
    return f"Ordinal {ALPHA}" if fit.is_ordinal else f"Standardized {ALPHA}"


def _reliability(fit: Fit, tables: Tables) -> Section:
    """Return the table of each reflective block's reliability coefficients and AVE.

    An ordinal fit also shows Cronbach's alpha, for the blocks whose items share one scale.
    """
    columns = [*["cronbach_alpha"] * fit.is_ordinal, "alpha", "rho_a", "rho_c", "ave"]
    table = tables.plain["reliability"][fit.structure.reflective].reindex(columns=columns)
    variant = say("{} comes from the items' correlations.", name_alpha(fit))
    if fit.is_ordinal:
        variant = say(
            "{} ({}), like the coefficients after it, comes from {} correlations.",
            name_alpha(fit),
            cite("zumbo2007"),
            fit.correlation_kind,
        )
        computed = table["cronbach_alpha"]
        table["cronbach_alpha"] = shown = computed.where(
            on_one_scale(fit)[fit.structure.reflective]
        )
        if shown.notna().any():
            variant += say(" Cronbach's {} takes the answers as numbers.", ALPHA)
        if shown.count() < computed.count():
            variant += say(
                " Cronbach's {} is not given where a block's items share no ordinal scale.", ALPHA
            )
    footnotes = [variant, RELIABILITY.as_rule("Reliability"), AVE.as_rule("AVE")]
    if (fit.by_column.signs < 0)[fit.structure.reflective[fit.structure.owner]].any():
        footnotes.append("Reversed items are mirrored in these coefficients.")
    is_impossible = table > ABOVE_ONE
    if is_impossible.any(axis=None):
        footnotes.append("A value above 1 is impossible, and so is marked too.")
    missed = RELIABILITY.is_missed_by(table).assign(ave=AVE.is_missed_by(table["ave"]))
    return Section(
        "Reflective blocks: reliability and convergent validity",
        table,
        footnote=joined(footnotes),
        headings={"alpha": name_alpha(fit), "cronbach_alpha": f"Cronbach's {ALPHA}"},
        missed=missed | is_impossible,
        key="reliability",
    )


def _reliability_intervals(fit: Fit, tables: Tables) -> Iterator[Section]:
    if (intervals := tables.intervals.get("reliability")) is None:
        return
    reflective = set(compress(fit.latents, fit.structure.reflective))
    table = intervals.loc[
        np.array([latent in reflective for latent, _ in intervals.index], dtype=bool),
        ["estimate", *_INTERVAL],
    ]
    yield Section(
        "Reflective blocks: intervals of reliability and AVE",
        table.rename(index={"alpha": name_alpha(fit)}, level="measure"),
        headings={"estimate": "Estimate"},
        key="reliability_intervals",
    )


def _ratios(fit: Fit, tables: Tables, name: str, title: str) -> Section:
    """Return the table of the variant of HTMT called ``name``, such as ``"htmt2"``.

    It is a lower triangle or, after a bootstrap, a row for each pair with its upper bound.
    """
    footnote = HTMT.as_rule("HTMT")
    if fit.is_ordinal:
        footnote += f" It comes from {fit.correlation_kind} correlations."
    asked = distinct_pairs(fit)
    intervals = tables.intervals.get(name)
    if intervals is None or tables.level is None:
        table = tables.plain[name].where(np.tril(asked))
        missed = HTMT.is_missed_by(table)
        return Section(title, table, footnote=footnote, named="names", missed=missed, key=name)
    table = intervals.loc[asked[np.triu(~fit.structure.nested, 1)], ["estimate", "ci_upper"]]
    table = table.set_axis([name, "bound"], axis="columns").replace(np.inf, np.nan)
    level = tables.level if tables.one_sided else (1 + tables.level) / 2
    headings = {"bound": f"Upper bound ({100 * level:g}%)"}
    missed = HTMT.is_missed_by(table)
    return Section(title, table, footnote=footnote, headings=headings, missed=missed, key=name)


def paths_section(fit: Fit, paths: pd.DataFrame) -> Section:
    """Return the table of path coefficients, with their effect sizes, VIFs and tests.

    The tests are the bootstrap's if ``paths`` has them. Otherwise they are OLS p-values, or none if
    the paths are corrected for attenuation.
    """
    if "p_value" in paths:
        tests, about_tests = _TESTED, P_FOOTNOTE
    elif fit.is_corrected:  # OLS ignores the variance that the correction adds to a path.
        tests, about_tests = [], "Corrected paths have no p-value without a bootstrap."
    else:
        tests = ["ols_p_value"]
        about_tests = "The OLS p-value takes the weights as known: publish a bootstrap's."
    table = paths.reindex(columns=["estimate", *tests, "f2", "vif"])
    footnotes = [VIF.as_rule("A VIF")] if "vif" in paths else []
    footnotes += [about_tests, *limit_of_one_side(tested_sign(paths))]
    footnotes.append(_about_levels(fit, fit.structure.multilevel, "β", is_tested=bool(tests)))
    missed = VIF.is_missed_by(table[["vif"]])
    return Section("Paths", table, footnote=joined(footnotes), missed=missed, key="paths")


def _about_levels(fit: Fit, columns: Bools, figure: str, *, is_tested: bool) -> str:
    """Return a footnote on the figure of the marked columns of over two levels, or "" for none."""
    if not (names := names_of(compress(fit.latents, columns))):
        return ""
    tested = ", and p tests them jointly" if is_tested else ""
    return say(
        "For {}, {} is the standard deviation of the levels' effects{}.", names, figure, tested
    )


def levels_section(fit: Fit, effects: pd.DataFrame) -> Section:
    """Return the table of the effects of each nominal level, against its reference level."""
    levels = Levels(fit)
    columns = np.flatnonzero(fit.structure.nominal).tolist()
    reference = {fit.latents[column]: levels.names(column)[0] for column in columns}
    rows = [
        (column, Contrast(level, reference[column]), target, effect)
        for column, level, target, effect in effects.index
    ]
    index = label_pairs(rows, "column", "level", "outcome", "effect")
    table = effects.reindex(columns=["estimate", "std_error", *_INTERVAL, "p_value"])
    # Where an effect is only direct or only indirect, the total would repeat it.
    n_kinds = Counter(row[:3] for row in rows)
    is_shown = np.array([row[3] != "total" or n_kinds[row[:3]] > 2 for row in rows], dtype=bool)
    unit = "Differences are in standard deviations of the outcome."
    return Section(
        "Differences between levels",
        table.set_axis(index)[is_shown],
        footnote=joined([unit, *limit_of_one_side(tested_sign(table))]),
        headings={"estimate": "Difference"},
        key="levels",
    )


def _structure(fit: Fit, tables: Tables) -> Iterator[Section]:
    yield paths_section(fit, tables.plain["paths"])
    yield levels_section(fit, tables.plain["level_effects"])
    latents = tables.plain["latents"]
    added = added_r2(fit)
    others = latents.drop(columns=["r2", "bic"]).assign(added_r2=added)
    yield Section(
        "Explained variance",
        _side_by_side([tables.beside(latents["r2"], "r2"), others]),
        footnote="ΔR² is what the interactions add to the model without them." * bool(len(added)),
        key="r2",
    )


def added_r2(fit: Fit) -> pd.Series:
    """Return the increase in R² that is due to interactions, for each outcome that has any."""
    outcomes = np.unique(fit.structure.interactions[:, 0])
    return pd.Series(fit.by_column.added_r2[outcomes], labels(fit.latents, "latent")[outcomes])


def _effects(fit: Fit, tables: Tables) -> Iterator[Section]:
    structure = fit.structure
    effects = tables.plain["effects"][structure.indirect[structure.reach]]
    direct = effects[["direct"]].where(effects[["direct"]] != 0)
    indirect = tables.beside(effects["indirect"], "indirect_effects", [*_INTERVAL, "p_value"])
    total = tables.beside(effects["total"], "total_effects", [*_INTERVAL, "p_value"])
    footnote = "Effects hold at the moderators' means." if len(structure.interactions) else ""
    sources = structure.multilevel & structure.indirect.any(axis=0)
    of_levels = _about_levels(fit, sources, "an effect", is_tested=tables.level is not None)
    footnote = joined([footnote, of_levels, *limit_of_one_side(tested_sign(tables.plain["paths"]))])
    table = _side_by_side([direct, indirect, total])
    yield Section("Indirect and total effects", table, footnote=footnote, key="effects")
    if (specific := tables.intervals.get("specific_indirect_effects")) is not None:
        table = specific[["estimate", *_TESTED]].set_axis(chain_index(fit))
        yield Section("Specific indirect effects", table, footnote=footnote, key="chains")


def chain_index(fit: Fit) -> pd.MultiIndex:
    """Return the index of the specific indirect effects, with their mediators as `Chain` values."""
    chains = ([fit.latents[k] for k in chain] for chain in list_chains(fit.structure.paths) or ())
    rows = ((source, Chain(tuple(between)), target) for source, *between, target in chains)
    return label_pairs(rows, "source", "through", "target")


def _model_fit(title: str, name: str, tables: Tables) -> Section:
    table = tables.plain[name].T.rename(index=str.capitalize).rename_axis("model")
    missed = SRMR.is_missed_by(table[["srmr"]])
    return Section(title, table, footnote=SRMR.as_rule("SRMR"), missed=missed, key=name)


def _more_on_measurement(fit: Fit, tables: Tables) -> Iterator[Section]:
    """Yield the appendix's tables on weights, reliability and discriminant validity."""
    structure = fit.structure
    plain = tables.plain
    reflective = structure.reflective
    asked = distinct_pairs(fit)
    rows = plain["outer"][reflective[structure.owner]]
    yield Section(
        "Reflective blocks: weights",
        _side_by_side([tables.beside(rows["weight"], "weights"), rows[["vif"]]]),
        key="weights",
    )
    yield from _reliability_intervals(fit, tables)
    yield Section(
        "Reflective blocks without each indicator",
        plain["if_deleted"],
        headings={"alpha": name_alpha(fit)},
        key="if_deleted",
    )
    omega = "Ordinal ω" if fit.is_ordinal else "ω"
    rows = plain["reliability"].loc[reflective, ["omega", "green_yang"]]
    footnote = say(
        "{} describes the sum of the underlying variables, and the coefficient of {} the sum of "
        "the answers.",
        omega,
        cite("green2009", in_text=True),
    )
    yield Section(
        "Reliability of sum scores",
        rows,
        footnote=footnote if rows["green_yang"].notna().any() else "",
        headings={"omega": omega},
        key="omega",
    )
    if ((plain["htmt_plus"] - plain["htmt"]).abs().to_numpy()[asked] > _VISIBLE).any():
        yield _ratios(fit, tables, "htmt_plus", "HTMT+, of absolute correlations")
    yield _ratios(fit, tables, "htmt2", "HTMT2, of geometric means")
    if asked.any():
        yield from _correlation_criteria(fit, plain)


def _information_criteria(tables: Tables) -> Section:
    table = tables.plain["latents"][["bic"]]
    return Section("Information criterion of each equation", table, key="bic")


def _more_on_fit(fit: Fit, tables: Tables) -> Iterator[Section]:
    """Yield the appendix's tables of full collinearity VIFs and of the fit as common factors."""
    if len(vif := tables.plain["collinearity"]) > 1:
        cutoff = method_bias_cutoff(fit)
        footnote = cutoff.as_rule("As a check of common method bias, a VIF")
        missed = cutoff.is_missed_by(vif)
        yield Section("Full collinearity", vif, "", footnote, missed=missed, key="collinearity")
    if fit.structure.reflective.any() and fit.plan.correction == "none":
        yield _model_fit("Model fit, with Mode A blocks as factors", "fit_as_factors", tables)


def _correlation_criteria(fit: Fit, plain: Mapping[str, pd.DataFrame]) -> Iterator[Section]:
    """Yield the tables of the Fornell-Larcker criterion and of the cross-loadings."""
    structure = fit.structure
    asked = distinct_pairs(fit)
    table = plain["fornell_larcker"]
    yield Section(
        "Fornell-Larcker",
        table.where(np.tril(asked) | np.diag(structure.reflective)),
        footnote=say(
            "The diagonal holds the root of AVE, which no correlation should exceed ({}).",
            cite("fornell1981"),
        ),
        named="names",
        missed=pd.DataFrame(np.tril(above_root_ave(fit, table)), table.index, table.columns),
        key="fornell_larcker",
    )
    table = plain["cross_loadings"]
    missed = pd.DataFrame(above_own_loading(fit, table), table.index, table.columns)
    shown = structure.reflective[structure.owner], asked.any(axis=0)
    yield Section(
        "Cross-loadings",
        table.loc[shown],
        footnote="An indicator should load highest on its own latent variable.",
        named="names",
        missed=missed.loc[shown],
        key="cross_loadings",
    )


def _side_by_side(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(list(parts), axis="columns")
