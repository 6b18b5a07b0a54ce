"""The paragraphs that open a results section. Each says what the tables show, and no more."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._analyses.bootstrap.verdicts import is_joint, side_of_zero
from .._fit.fit import Fit
from .._fit.levels import Levels
from .._report.diagram.canvas import figure_text
from .._summary.notes import AVE, HTMT, LOADING, RELIABILITY, VIF, distinct_pairs, rows_left_out
from .._summary.summary import Summary
from .labels import Labels

METHOD_BIAS = 3.3  # Kock's (2015) cut-off for a full collinearity VIF.
LITTLE_PROOF = (
    "This check proves little: a common method can bias the paths while every VIF stays low, and "
    "strong true paths raise the VIFs too."
)
_MOST_NAMED = 8  # Of a longer list, a paragraph gives the count, and the table the rest.
_IN_WORDS = {"-1 SD": "\N{MINUS SIGN}1 SD", "mean": "the mean"}
_MEDIATION = {
    "complementary": "The direct and the indirect effect had the same sign (complementary "
    "mediation) for",
    "competitive": "The direct and the indirect effect had opposite signs (competitive mediation) "
    "for",
    "indirect only": "Only the indirect effect was significant for",
    "direct only": "Only the direct effect was significant for",
    "none": "Neither the direct nor the indirect effect was significant for",
}
_WITHOUT_A_PATH = {
    "indirect only": "Where the model has no direct path, the indirect effect was significant for",
    "none": "Where the model has no direct path, the indirect effect was not significant for",
}


@dataclass(frozen=True)
class Writer:
    """Words one model's results, under the author's labels."""

    summary: Summary
    fit: Fit
    labels: Labels
    level: float | None  # Of the intervals, if there are any.

    def sample(self) -> Iterator[str]:
        """Say who is in the analysis, and whether its figures stand."""
        fit = self.fit
        if isinstance(fit.n_samples, float):
            yield f"The weighted sample had an effective size of {fit.n_samples:,.1f}."
        else:
            yield f"The analysis rests on {fit.n_samples:,} respondents."
        for count, why in rows_left_out(fit):
            yield f"Another {count:,} rows {why}, and were left out."
        if not fit.converged:
            yield "The weights did not converge, so all figures are provisional."
        if not fit.admissible:
            yield "The solution was inadmissible, so the figures cannot be interpreted."

    def measurement(self) -> Iterator[str]:
        """Give the range of each criterion, and name what misses its cut-off."""
        structure = self.fit.structure
        outer = self.summary.outer.droplevel("latent")
        reliability = self.summary.reliability[structure.reflective]
        loadings = outer["loading"][structure.reflective[structure.owner]].abs()
        yield from self._criterion("The reflective loadings", loadings, LOADING)
        yield from self._criterion("Composite reliability", reliability["rho_c"], RELIABILITY)
        yield from self._criterion("The average variance extracted", reliability["ave"], AVE)
        pairs = np.argwhere(np.triu(distinct_pairs(self.fit)))
        names = [self.labels.name(name) for name in self.fit.latents]
        ratios = self.summary.htmt.to_numpy()[tuple(pairs.T)]
        htmt = pd.Series(ratios, [f"{names[a]} with {names[b]}" for a, b in pairs], float)
        yield from self._criterion("HTMT", htmt, HTMT, is_ceiling=True)
        vif = outer["vif"][structure.formative[structure.owner]]
        yield from self._criterion("The formative indicators' VIFs", vif, VIF, is_ceiling=True)

    def _criterion(
        self, subject: str, values: pd.Series, cut_off: float, *, is_ceiling: bool = False
    ) -> Iterator[str]:
        if (values := values.dropna()).empty:
            return
        low, high = _figure(values.min()), _figure(values.max())
        span = f"came to {low}" if low == high else f"ranged from {low} to {high}"
        missed = values[values >= cut_off if is_ceiling else values < cut_off]
        good, bad = ("below", "at or above") if is_ceiling else ("at or above", "below")
        if missed.empty:
            yield f"{subject} {span}, {'' if len(values) == 1 else 'all '}{good} {cut_off:g}."
        else:
            names = _enumerate(str(self.labels.name(name)) for name in missed.index)
            yield f"{subject} {span}, and lay {bad} {cut_off:g} for {names}."

    def structure(self) -> Iterator[str]:
        """Give the explained variance, and count the significant paths."""
        shares = self.summary.latents["r2"].dropna()
        if len(shares):
            parts = (f"{100 * r2:.1f}% in {self.labels.name(k)}" for k, r2 in shares.items())
            yield f"The variance that the model explained was {_enumerate(parts)}."
        paths = self.summary.paths
        if self.level is not None and len(paths):
            count = sum(bool(side_of_zero(row, self.level)) for _, row in paths.iterrows())
            yield (
                f"Of {len(paths)} path{'s' * (len(paths) > 1)}, {count} "
                f"{'was' if count == 1 else 'were'} significant at the "
                f"{100 * (1 - self.level):g}% level."
            )

    def hypotheses(self, table: pd.DataFrame) -> Iterator[str]:
        """Give each verdict with its figures."""
        for name, row in table.iterrows():
            verdict = "was supported" if row["supported"] else "was not supported"
            if np.isnan(row["p_value"]):
                verdict = "could not be tested"
            yield f"{name} ({self.effect(row['effect'])}) {verdict}, {self._tested(row)}."

    def effect(self, effect: str) -> str:
        """Label a hypothesis, and say which way two groups are compared."""
        chain, direction = effect, ""
        for ending in (" < 0", " != 0"):
            if effect.endswith(ending):
                chain, direction = effect.removesuffix(ending), ending.replace("!=", "≠")
        named = {name for step in chain.split(" -> ") for name in (step, *step.split(":"))}
        contrasts = ""
        structure = self.fit.structure
        for latent in np.flatnonzero(structure.nominal & ~structure.multilevel).tolist():
            if str(column := self.fit.latents[latent]) in named:
                first, second = (
                    self.labels.level(column, k) for k in Levels(self.fit).names(latent)
                )
                contrasts += f", {second} vs {first}"
        return f"{self.labels.name(chain)}{direction}{contrasts}"

    def mediation(self, table: pd.DataFrame, controls: Sequence[Hashable]) -> Iterator[str]:
        """List the pairs of each type. Those from controls are left to the table."""
        table = table[~table.index.get_level_values("source").isin(controls)]
        has_path = table["direct"].notna()
        for rows, leads in ((table[has_path], _MEDIATION), (table[~has_path], _WITHOUT_A_PATH)):
            for kind, lead in leads.items():
                pairs = [map(self.labels.name, pair) for pair in rows.index[rows["type"] == kind]]
                if pairs:
                    yield f"{lead} {_enumerate(f'{a} -> {b}' for a, b in pairs)}."

    def moderation(self, slopes: pd.DataFrame) -> Iterator[str]:
        """Give each moderated path's slopes."""
        by_path: dict[tuple[Hashable, ...], list[str]] = {}
        for (source, target, moderator, at), slope in slopes["estimate"].dropna().items():
            where = _IN_WORDS.get(at) or self.labels.level(moderator, at)
            by_path.setdefault((source, target, moderator), []).append(
                f"{_figure(slope)} at {where}"
            )
        for names, parts in by_path.items():
            source, target, moderator = map(self.labels.name, names)
            yield f"By {moderator}, the slope of {target} on {source} was {_enumerate(parts)}."

    def method_bias(self) -> Iterator[str]:
        """Give the full collinearity VIFs."""
        if len(vif := self.summary.collinearity["vif"].dropna()) > 1:
            subject = "As a check of common method bias (Kock 2015), the full collinearity VIFs"
            yield from self._criterion(subject, vif, METHOD_BIAS, is_ceiling=True)
            yield LITTLE_PROOF

    def _tested(self, row: pd.Series) -> str:
        p = "p < 0.001" if row["p_value"] < 0.001 else f"p = {row['p_value']:.3f}"
        if is_joint(row):
            return f"by a joint test of the levels, {p}"
        estimate = f"β = {_figure(row['estimate'])}"
        if np.isnan(row["p_value"]) or self.level is None:
            return estimate
        ends = f"[{_figure(row['ci_lower'])}, {_figure(row['ci_upper'])}]"
        return f"{estimate}, {100 * self.level:g}% CI {ends}, {p}"


def _figure(value: float) -> str:
    return figure_text(value).replace("inf", "∞")


def _enumerate(parts: Iterable[str]) -> str:
    """Join phrases as a sentence does."""
    *others, last = parts
    if len(others) >= _MOST_NAMED:
        others, last = others[: _MOST_NAMED - 1], f"{len(others) + 2 - _MOST_NAMED} others"
    return f"{', '.join(others)} and {last}" if others else last
