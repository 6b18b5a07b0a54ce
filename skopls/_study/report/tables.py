"""The tables that a report adds to those of a summary."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._analyses.bootstrap.effects import in_deviations
from ..._fit.indexes import label_pairs
from ..._messages.effects import Chain
from ..._messages.findings import Chapter
from ..._messages.message import joined, say
from ..._messages.references import cite
from ..._writers.cells import prose
from ..._writers.document import Section
from ..._writers.verdicts import as_printed, is_joint, limit_of_one_side, tested_sign
from .hypotheses import word_verdicts
from .mediation import NO_DIRECT_PATH
from .moderation import ConditionalEffects, as_table

_OTHER_MODERATORS = "Any other moderator is at its mean."
_JOINT_ROWS = (
    "For a nominal column of over two levels, the estimate is the standard deviation of the "
    "levels' effects, and p tests them jointly."
)
_TYPESET = {in_deviations(-1): "\N{MINUS SIGN}1 SD"}


def sample_section(respondents: pd.DataFrame, footnote: str) -> Section:
    """Return the report's section for the table that `describe_respondents` made."""
    return Section(
        "Sample",
        respondents,
        Chapter.DATA,
        footnote,
        {"count": "n", "percent": "%"},
        decimals={"count": 0, "percent": 1},
        key="sample",
    )


def hypotheses_section(table: pd.DataFrame, effects: Sequence[str], level: float) -> Section:
    """Return the first page's table of the hypotheses, with their tests and verdicts.

    ``effects`` words each hypothesis, with the author's labels already in place.
    """
    verdicts = as_printed(table, level).assign(
        effect=list(map(prose, effects)),
        supported=[verdict.in_table for verdict in word_verdicts(table, level)],
    )
    footnote = (
        "An effect is expected to be positive, unless it says otherwise. The verdict and p follow "
        "the interval, or the joint test of a nominal column, with no correction for multiple "
        "tests."
    )
    if any(is_joint(row) for _, row in table.iterrows()):
        footnote += f" {_JOINT_ROWS}"
    table = verdicts.set_index("effect", append=True)
    return Section("Hypotheses", table, "", footnote, key="hypotheses", placement="front")


def from_summary(sections: Sequence[Section]) -> Iterator[Section]:
    """Yield a summary's sections as a report shows them.

    Loadings and reliabilities are joined into one table, indirect and total effects lose the
    p-values that an interval makes redundant, and the model's fit moves to the appendix.
    """
    by_key = {section.key: section for section in sections}
    for section in sections:
        if section.key == "reliability":
            yield _measurement_section(by_key["loadings"], section)
        elif section.key == "loadings":
            if len(section.table.columns) > 1:  # Without intervals it would add nothing.
                yield replace(section, title="Reflective blocks: intervals of the loadings")
        elif section.key == "effects":
            yield replace(section, table=_only_joint_p_values(section.table, "indirect", "total"))
        elif section.key == "fit":  # Its one figure that matters stands in the text.
            yield replace(section, placement="appendix")
        else:
            yield section


def _only_joint_p_values(table: pd.DataFrame, *effects: str) -> pd.DataFrame:
    """Return a copy of a table with NaN for each p-value of ``effects`` that has an interval.

    Only the joint tests of nominal columns keep theirs, which makes the table narrower.
    """
    return table.assign(
        **{
            f"{kind}_p_value": table[f"{kind}_p_value"].where(table[f"{kind}_ci_lower"].isna())
            for kind in effects
            if f"{kind}_p_value" in table
        }
    )


def _measurement_section(loadings: Section, reliability: Section) -> Section:
    """Join a summary's loadings and reliabilities, with each block's figures in its first row."""
    latents = loadings.table.index.get_level_values("latent")
    rows = reliability.table.index.get_indexer(latents)
    is_first = ~latents.duplicated()[:, None]

    def beside(of_indicators: pd.DataFrame, of_blocks: pd.DataFrame, empty: float) -> pd.DataFrame:
        values = np.where(is_first, of_blocks.to_numpy()[rows], empty)
        table = pd.DataFrame(values, of_indicators.index, of_blocks.columns)
        return pd.concat([of_indicators[["loading"]], table], axis="columns")

    return replace(
        reliability,
        title="Reflective blocks: loadings, reliability and convergent validity",
        table=beside(loadings.table, reliability.table, np.nan),
        missed=beside(loadings.missed, reliability.missed, False),
        footnote=joined([loadings.footnote, reliability.footnote]),
        key="measurement",
    )


def mediation_section(mediation: pd.DataFrame, *, one_sided: bool) -> Section:
    """Return the table of each pair's direct and indirect effect, and its type of mediation."""
    footnotes = ["An indirect effect sums all chains."]
    if (mediation["type"] != NO_DIRECT_PATH).any():
        source = cite("zhao2010", in_text=True)
        footnotes.append(say("The types are those of {}, by the intervals.", source))
    if (mediation["type"] == NO_DIRECT_PATH).any():
        footnotes.append("Without a direct path in the model, there is no type.")
    if one_sided:
        indirect = mediation.filter(like="indirect_").rename(
            columns=lambda k: k.removeprefix("indirect_")
        )
        footnotes += limit_of_one_side(tested_sign(indirect))
    table = _only_joint_p_values(mediation, "direct", "indirect")
    if table[["direct_p_value", "indirect_p_value"]].notna().any(axis=None):
        footnotes.append(_JOINT_ROWS)
    return Section("Mediation", table, Chapter.EFFECTS, joined(footnotes), key="mediation")


def moderation_sections(
    slopes: pd.DataFrame, conditional: Sequence[ConditionalEffects], level: float
) -> Iterator[Section]:
    """Yield the table of simple slopes, and that of conditional indirect effects.

    In the second, each chain's effects are followed by its index of moderated mediation.
    """
    levels = "path", "moderator", "at"
    paths = (
        (Chain((source, target)), moderator, _TYPESET.get(at, at))
        for source, target, moderator, at in slopes.index
    )
    table = as_printed(slopes.set_axis(label_pairs(paths, *levels)), level)
    footnote = joined([_OTHER_MODERATORS, *limit_of_one_side(tested_sign(table))])
    yield Section("Simple slopes", table, Chapter.MODERATION, footnote, key="slopes")

    rows = {}
    footnotes = [_OTHER_MODERATORS]
    for effects in conditional:
        chain = effects.chain
        for (source, at), row in effects.rows.items():
            rows[Chain((source, *chain.names[1:])), chain.moderator, _TYPESET.get(at, at)] = row
        for label, row, meaning in _index_rows(effects):
            rows[Chain(chain.names), chain.moderator, label] = row
            footnotes.append(meaning)
    if not all(effects.chain.has_index for effects in conditional):
        footnotes.append("An effect that is not linear in its moderator has no index.")
    table = as_printed(as_table(rows, *levels), level)
    footnotes += limit_of_one_side(tested_sign(table))
    yield Section(
        "Conditional indirect effects",
        table,
        Chapter.MODERATION,
        joined(dict.fromkeys(footnotes)),
        {"estimate": "Effect"},
        key="conditional",
    )


def _index_rows(effects: ConditionalEffects) -> Iterator[tuple[Hashable, pd.Series, str]]:
    """Yield the rows that test a chain's moderation, each as (label, figures, footnote)."""
    if (index := effects.moderation_index) is None:
        return
    name = say("index of moderated mediation ({})", cite("hayes2015"))
    if effects.difference is not None:
        meaning = "For two groups, the {} is the difference between their effects (“vs”)."
        yield *effects.difference, say(meaning, name)
        yield "Per SD", index, "“Per SD” is that difference per SD of the groups' dummy variable."
    elif not effects.chain.is_joint:
        meaning = "“Index” is the {}: what one SD of the moderator adds."
        yield "Index", index, say(meaning, name)
    elif effects.has_contrasts:
        meaning = (
            "“SD of indices” is the standard deviation, over the source's levels, of what one SD "
            "of the moderator adds. It has no sign, and p tests the levels jointly."
        )
        yield "SD of indices", index, meaning
    else:
        meaning = (
            "“SD of effects” is the standard deviation of the effects over the moderator's levels. "
            "It has no sign, and p tests the levels jointly."
        )
        yield "SD of effects", index, meaning
