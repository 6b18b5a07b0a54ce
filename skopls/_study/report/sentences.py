"""The paragraphs that open a results section. Each says what the tables show, and no more."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs
from ..._messages.lists import in_words
from ..._messages.message import joined, level_of, name_of, path_of, say
from ..._messages.references import cite
from ..._summary.layout import added_r2
from ..._summary.notes import AVE, HTMT, LOADING, RELIABILITY, VIF, distinct_pairs, rows_left_out
from ..._summary.summary import Summary
from ..._writers.diagram.canvas import figure_text
from ..._writers.verdicts import alpha_of, as_printed, is_joint, p_clause, sides_of_zero
from .effects import hidden_chains
from .hypotheses import word_verdicts

METHOD_BIAS = 3.3  # Kock's (2015) cut-off for a full collinearity VIF.
LITTLE_PROOF = (
    "Do not rest a claim about common method bias on the full collinearity VIFs alone. A common "
    "method can bias the paths while every VIF stays low, and strong true paths raise them too."
)
_IN_WORDS = {"-1 SD": "\N{MINUS SIGN}1 SD", "mean": "the mean"}
_MEDIATION = {
    "complementary": "The direct and the indirect effect had the same sign (complementary "
    "mediation) for",
    "competitive": "The direct and the indirect effect had opposite signs (competitive mediation) "
    "for",
    "indirect only": "Only the indirect effect was significant for",
    "direct only": "Only the direct effect was significant for",
    "none": "Neither the direct nor the indirect effect was significant for",
    "untested": "Mediation could not be tested for",
}
_WITHOUT_A_PATH = {
    "indirect only": "Where the model has no direct path, the indirect effect was significant for",
    "none": "Where the model has no direct path, the indirect effect was not significant for",
    "untested": "Where the model has no direct path, the indirect effect could not be tested for",
}


@dataclass(frozen=True)
class Writer:
    """Words one model's results."""

    summary: Summary
    fit: Fit
    level: float | None  # Of the intervals, if there are any.

    def sample(self) -> Iterator[str]:
        """Say who is in the analysis, and whether its figures stand."""
        fit = self.fit
        if isinstance(fit.n_samples, float):
            yield f"The weighted sample had an effective size of {fit.n_samples:,.1f}."
        else:
            yield f"The analysis rested on {fit.n_samples:,} respondents."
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
        names = [(self.fit.latents[a], self.fit.latents[b]) for a, b in pairs]
        ratios = self.summary.htmt.to_numpy()[tuple(pairs.T)]
        htmt = pd.Series(ratios, label_pairs(names, "latent", "other"), float)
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
            yield subject + f" {span}, {'' if len(values) == 1 else 'all '}{good} {cut_off:g}."
        else:
            rows = missed.index if missed.index.nlevels > 1 else ((k,) for k in missed.index)
            names = in_words(joined(map(name_of, row), " with ") for row in rows)
            yield say(
                "{subject} {span}, and lay {bad} {cut_off:g} for {names}.",
                subject=subject,
                span=span,
                bad=bad,
                cut_off=cut_off,
                names=names,
            )

    def structure(self) -> Iterator[str]:
        """Give the explained variance, and count the significant paths."""
        shares = self.summary.latents["r2"].dropna()
        if len(shares):
            parts = (say("{:.1f}% in {}", 100 * r2, name_of(k)) for k, r2 in shares.items())
            yield say("The variance that the model explained was {}.", in_words(parts))
        paths = self.summary.paths
        if self.level is not None and len(paths):
            sides = sides_of_zero(paths, self.level)
            count = int(sides.abs().sum())
            untested = f", and {n} could not be tested" if (n := sides.isna().sum()) else ""
            yield (
                f"Of {len(paths)} path{'s' * (len(paths) > 1)}, {count} "
                f"{'was' if count == 1 else 'were'} significant at the "
                f"{100 * alpha_of(self.level):g}% level{untested}."
            )

    def hypotheses(self, table: pd.DataFrame, effects: list[str]) -> Iterator[str]:
        """Give each verdict with its figures."""
        if self.level is None:
            return
        rows = as_printed(table, self.level).iterrows()
        verdicts = word_verdicts(table, self.level)
        for (name, row), effect, verdict in zip(rows, effects, verdicts, strict=True):
            figures = _tested(row, self.level)
            yield say(
                "{name} ({effect}) {in_sentence}, {figures}.",
                name=name,
                effect=effect,
                in_sentence=verdict.in_sentence,
                figures=figures,
            )

    def mediation(self, table: pd.DataFrame) -> Iterator[str]:
        """List the pairs of each type."""
        if self.level is None:
            return
        hidden = hidden_chains(table, self.summary, self.level)
        for pair, chains in hidden.items():
            yield self._chains(pair, chains, table.iloc[table.index.tolist().index(pair)])
        table = table[np.array([pair not in hidden for pair in table.index], dtype=bool)]
        has_path = table["direct"].notna()
        for rows, leads in ((table[has_path], _MEDIATION), (table[~has_path], _WITHOUT_A_PATH)):
            for kind, lead in leads.items():
                if paths := [path_of(*pair) for pair in rows.index[rows["type"] == kind]]:
                    yield say("{} {}.", lead, in_words(paths))

    def _chains(
        self, pair: tuple[Hashable, Hashable], chains: dict[str, float], row: pd.Series
    ) -> str:
        """Name the significant chains of a pair whose indirect effects' sum is not significant."""
        through = in_words(say("{} ({})", name_of(k), _figure(b)) for k, b in chains.items())
        effects = (
            say("effects through {} were", through)
            if len(chains) > 1
            else say("effect through {} was", through)
        )
        cancel = min(chains.values()) < 0 < max(chains.values())
        total = "but they cancelled, so that the sum" if cancel else "though the sum"
        sentence = say(
            "For {path}, the indirect {effects} significant, {total} of all chains was not.",
            path=path_of(*pair),
            effects=effects,
            total=total,
        )
        if np.isnan(row["direct"]):
            return sentence
        return sentence + f" The direct effect was {'not ' * (row['type'] == 'none')}significant."

    def moderation(self, slopes: pd.DataFrame) -> Iterator[str]:
        """Give what the interactions explain, and each moderated path's slopes."""
        n_terms = np.bincount(self.fit.structure.interactions[:, 0])
        added = added_r2(self.fit)
        for (outcome, rise), count in zip(added.items(), n_terms[n_terms > 0], strict=True):
            subject = "The interaction" if count == 1 else f"The {count} interactions"
            yield say("{} added {} to the R² of {}.", subject, _figure(rise), name_of(outcome))
        by_path: dict[tuple[Hashable, ...], list[str]] = {}
        for (source, target, moderator, at), slope in slopes["estimate"].dropna().items():
            is_level = at not in (*_IN_WORDS, "+1 SD")
            where = (
                say("for {}", level_of(moderator, at))
                if is_level
                else f"at {_IN_WORDS.get(at, at)}"
            )
            by_path.setdefault((source, target, moderator), []).append(
                say("{} {}", _figure(slope), where)
            )
        for names, parts in by_path.items():
            source, target, moderator = map(name_of, names)
            yield say(
                "Depending on {moderator}, the slope of {target} on {source} was {parts}.",
                moderator=moderator,
                target=target,
                source=source,
                parts=in_words(parts),
            )

    def method_bias(self) -> Iterator[str]:
        """Give the full collinearity VIFs."""
        if len(vif := self.summary.collinearity["vif"].dropna()) > 1:
            subject = say(
                "As a check of common method bias ({}), the full collinearity VIFs",
                cite("kock2015"),
            )
            yield from self._criterion(subject, vif, METHOD_BIAS, is_ceiling=True)


def _tested(row: pd.Series, level: float) -> str:
    """Give an effect's estimate, interval and p-value, as far as it has them."""
    if is_joint(row):
        return f"by a joint test of the levels, {p_clause(row['p_value'])}"
    parts = [f"β = {_figure(row['estimate'])}"]
    if not np.isnan(row["ci_lower"]):
        parts.append(
            f"{100 * level:g}% CI [{_figure(row['ci_lower'])}, {_figure(row['ci_upper'])}]"
        )
    if not np.isnan(row["p_value"]):
        parts.append(p_clause(row["p_value"]))
    return ", ".join(parts)


def _figure(value: float) -> str:
    return figure_text(value).replace("inf", "∞")
