"""A summary's tables in the order of a results section, each with only the figures that apply."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from .._fit.fit import Fit
from .._fit.indexes import label_pairs, labels
from .._fit.levels import Levels
from .._messages.lists import names_of
from .._messages.message import joined, say
from .._writers.document import Section
from .._writers.verdicts import P_FOOTNOTE
from .notes import (
    AVE,
    HTMT,
    LOADING,
    RELIABILITY,
    SRMR,
    VIF,
    above_own_loading,
    above_root_ave,
    distinct_pairs,
)

_INTERVAL = ["ci_lower", "ci_upper"]
_TESTED = ["std_error", "t", *_INTERVAL, "p_value"]
_VISIBLE = 5e-4  # A difference that shows in three decimals.


@dataclass(frozen=True)
class Tables:
    """A summary's tables, and those of its bootstrap if it has one."""

    plain: Mapping[str, pd.DataFrame]
    intervals: Mapping[str, pd.DataFrame]
    level: float | None
    one_sided: bool

    def beside(
        self, estimates: pd.Series, name: str, columns: Sequence[str] = _INTERVAL, measure: str = ""
    ) -> pd.DataFrame:
        """Return a column of estimates, followed by these columns of its bootstrap table."""
        table = estimates.to_frame()
        intervals = self.intervals.get(name)
        if intervals is None:
            return table
        if measure:
            intervals = intervals.xs(measure, level="measure")
        # -1, and so NaN, where the bootstrap has none.
        rows = intervals.index.get_indexer(table.index)
        for column in columns:
            if column in intervals:
                table[f"{estimates.name}_{column}"] = np.append(intervals[column], np.nan)[rows]
        return table


def lay_out(fit: Fit, tables: Tables) -> list[Section]:
    """Return the sections, chapter by chapter."""
    chapters = {
        "Data": _data(tables),
        "Measurement": _measurement(fit, tables),
        "Structure": _structure(fit, tables),
        "Effects": _effects(fit, tables),
        "Fit": [_model_fit("Model fit", tables.plain["fit"])],
        "Appendix": _appendix(fit, tables),
    }
    return [replace(one, chapter=name) for name, sections in chapters.items() for one in sections]


def _data(tables: Tables) -> Iterator[Section]:
    footnote = "Floor and ceiling are the shares of the answers in the scale's end categories."
    yield Section("Items", tables.plain["items"], footnote=footnote)


def _measurement(fit: Fit, tables: Tables) -> Iterator[Section]:
    structure = fit.structure
    outer = tables.plain["outer"]
    rows = outer[structure.reflective[structure.owner]]
    yield Section(
        "Reflective blocks: loadings",
        tables.beside(rows["loading"], "loadings"),
        footnote=f"Loadings should reach {LOADING}.",
        missed=rows[["loading"]].abs() < LOADING,
    )
    rows = tables.plain["reliability"].loc[structure.reflective, ["alpha", "rho_a", "rho_c", "ave"]]
    yield Section(
        "Reflective blocks: reliability and convergent validity",
        _side_by_side(tables.beside(rows[name], "reliability", measure=name) for name in rows),
        footnote=f"Reliability should reach {RELIABILITY:.2f}, and AVE {AVE:.2f}.",
        missed=rows < [RELIABILITY, RELIABILITY, RELIABILITY, AVE],
    )
    yield Section(
        "Correlated errors", tables.plain["error_correlations"], headings={"estimate": "r"}
    )
    yield _ratios(fit, tables, "htmt", "Discriminant validity: HTMT")
    rows = outer[structure.formative[structure.owner]]
    yield Section(
        "Formative blocks: weights",
        _side_by_side(
            [tables.beside(rows["weight"], "weights", _TESTED[1:]), rows[["loading", "vif"]]]
        ),
        footnote=f"A VIF should stay under {VIF}.",
        missed=rows[["vif"]] >= VIF,
    )


def _ratios(fit: Fit, tables: Tables, name: str, title: str) -> Section:
    """Show HTMT as a matrix, or pair by pair with the upper bounds that a bootstrap gives."""
    footnote = f"HTMT should stay under {HTMT}."
    asked = distinct_pairs(fit)
    intervals = tables.intervals.get(name)
    if intervals is None or tables.level is None:
        table = tables.plain[name].where(np.tril(asked))
        return Section(title, table, footnote=footnote, named="names", missed=table > HTMT)
    table = intervals.loc[asked[np.triu(~fit.structure.nested, 1)], ["estimate", "ci_upper"]]
    table = table.set_axis([name, "bound"], axis="columns").replace(np.inf, np.nan)
    level = tables.level if tables.one_sided else (1 + tables.level) / 2
    headings = {"bound": f"Upper bound ({100 * level:g}%)"}
    return Section(title, table, footnote=footnote, headings=headings, missed=table > HTMT)


def paths_section(fit: Fit, paths: pd.DataFrame) -> Section:
    """Show the paths with the bootstrap's test, or else with least squares' where that holds."""
    if "p_value" in paths:
        tests, of_tests = _TESTED, P_FOOTNOTE
    elif fit.is_corrected:  # Least squares ignores what the correction adds to a path's error.
        tests, of_tests = [], "Corrected paths have no p-value without a bootstrap."
    else:
        tests = ["ols_p_value"]
        of_tests = "The OLS p-value takes the weights as known: publish a bootstrap's."
    table = paths.reindex(columns=["estimate", *tests, "f2", "vif"])
    footnotes = [f"A VIF should stay under {VIF}."] if "vif" in paths else []
    footnotes.append(of_tests)
    if names := names_of(compress(fit.latents, fit.structure.multilevel)):
        tested = ", and p tests them jointly" if tests else ""
        footnotes.append(
            say("For {}, β is the standard deviation of the levels' effects{}.", names, tested)
        )
    return Section("Paths", table, footnote=joined(footnotes), missed=table[["vif"]] >= VIF)


def levels_section(fit: Fit, effects: pd.DataFrame) -> Section:
    """Show each level's effects under its column, which names the reference."""
    levels = Levels(fit)
    columns = np.flatnonzero(fit.structure.nominal).tolist()
    reference = {fit.latents[column]: levels.names(column)[0] for column in columns}
    rows = [
        (column, f"{level} vs {reference[column]}", target, effect)
        for column, level, target, effect in effects.index
    ]
    index = label_pairs(rows, "column", "level", "outcome", "effect")
    table = effects.reindex(columns=["estimate", *_TESTED]).set_axis(index)
    # Where one of direct and indirect is all there is, the total would only repeat it.
    n_kinds = Counter(row[:3] for row in rows)
    return Section(
        "Differences between levels",
        table[np.array([row[3] != "total" or n_kinds[row[:3]] > 2 for row in rows], dtype=bool)],
        footnote="Differences are in standard deviations of the outcome.",
        headings={"estimate": "Difference"},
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
    )


def added_r2(fit: Fit) -> pd.Series:
    """Return what the interactions add to the R2 of each outcome that has any."""
    outcomes = np.unique(fit.structure.interactions[:, 0])
    return pd.Series(fit.by_column.added_r2[outcomes], labels(fit.latents, "latent")[outcomes])


def _effects(fit: Fit, tables: Tables) -> Iterator[Section]:
    structure = fit.structure
    effects = tables.plain["effects"][structure.indirect[structure.reach]]
    direct = effects[["direct"]].where(effects[["direct"]] != 0)
    indirect = tables.beside(effects["indirect"], "indirect_effects", [*_INTERVAL, "p_value"])
    total = tables.beside(effects["total"], "total_effects", [*_INTERVAL, "p_value"])
    footnote = "Effects hold at the moderators' means." if len(structure.interactions) else ""
    table = _side_by_side([direct, indirect, total])
    yield Section("Indirect and total effects", table, footnote=footnote)
    chains = tables.intervals.get("specific_indirect_effects")
    if chains is not None:
        yield Section("Specific indirect effects", chains[["estimate", *_TESTED]])


def _model_fit(title: str, measures: pd.DataFrame) -> Section:
    table = measures.T.rename(index=str.capitalize).rename_axis("model")
    footnote = f"SRMR should stay under {SRMR}."
    return Section(title, table, footnote=footnote, missed=table[["srmr"]] > SRMR)


def _appendix(fit: Fit, tables: Tables) -> Iterator[Section]:
    structure = fit.structure
    plain = tables.plain
    reflective = structure.reflective
    asked = distinct_pairs(fit)
    rows = plain["outer"][reflective[structure.owner]]
    yield Section(
        "Reflective blocks: weights",
        _side_by_side([tables.beside(rows["weight"], "weights"), rows[["vif"]]]),
    )
    yield Section("Reflective blocks without each indicator", plain["if_deleted"])
    rows = plain["reliability"][reflective]
    omega = tables.beside(rows["omega"], "reliability", measure="omega")
    yield Section("Reliability of sum scores", _side_by_side([omega, rows[["green_yang"]]]))
    if ((plain["htmt_plus"] - plain["htmt"]).abs().to_numpy()[asked] > _VISIBLE).any():
        yield _ratios(fit, tables, "htmt_plus", "HTMT+, of absolute correlations")
    yield _ratios(fit, tables, "htmt2", "HTMT2, of geometric means")
    if asked.any():
        table = plain["fornell_larcker"]
        yield Section(
            "Fornell-Larcker",
            table.where(np.tril(asked) | np.diag(reflective)),
            footnote="The diagonal holds the root of AVE, which no correlation should exceed.",
            named="names",
            missed=pd.DataFrame(np.tril(above_root_ave(fit, table)), table.index, table.columns),
        )
        table = plain["cross_loadings"]
        missed = pd.DataFrame(above_own_loading(fit, table), table.index, table.columns)
        shown = reflective[structure.owner], asked.any(axis=0)
        yield Section(
            "Cross-loadings",
            table.loc[shown],
            footnote="An indicator should load highest on its own latent variable.",
            named="names",
            missed=missed.loc[shown],
        )
    yield Section("Information criterion of each equation", plain["latents"][["bic"]])
    if len(plain["collinearity"]) > 1:
        yield Section("Full collinearity", plain["collinearity"], key="collinearity")
    if reflective.any() and fit.plan.correction == "none":
        yield _model_fit("Model fit, with Mode A blocks as factors", plain["fit_as_factors"])


def _side_by_side(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(list(parts), axis="columns")
