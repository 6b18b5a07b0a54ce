"""Findings: the sentences of a results section, each with its evidence and its limits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from .message import joined, refer_to, say

AS_INDEPENDENT = (
    "treats the respondents as independent, although they are clustered, so it may overstate the "
    "evidence"
)
IGNORES_CLUSTERS = f"This analysis {AS_INDEPENDENT}."


class Chapter(StrEnum):
    """The chapters of the main model, in their order. A member's value is its title."""

    DATA = "Data"
    MEASUREMENT = "Measurement"
    STRUCTURE = "Structure"
    EFFECTS = "Effects"
    MODERATION = "Moderation"
    FIT = "Fit"


@dataclass(frozen=True)
class Finding:
    """One sentence about a result, with the conditions under which it holds.

    Attributes
    ----------
    claim : str
        The sentence, without its full stop, so that a citation of the table can follow it.
    table : str
        The key of the table that shows its figures, if any does.
    limits : sequence of str
        Whole sentences on what the claim does not establish. They follow it wherever it stands.
    ignores_clusters : bool
        Whether it rests on a test, an interval or folds that take the rows as independent. A
        report whose main bootstrap drew clusters then adds that limit.
    is_caveat : bool
        Whether it casts doubt on the main model's results, as endogeneity does. A report repeats
        such a finding on its first page.
    figure : str
        The key of a plot to cite beside the table.
    brief : str
        For a caveat, a short claim that needs none of the limits, and takes its place on the first
        page. Findings with the same one are stated once there.
    """

    claim: str
    table: str = ""
    limits: Sequence[str] = ()
    ignores_clusters: bool = False
    is_caveat: bool = False
    figure: str = ""
    brief: str = ""


def paragraph(findings: Iterable[Finding], *, clustered: bool = False) -> str:
    """Join findings into a paragraph that cites their tables and states their limits.

    Parameters
    ----------
    findings : iterable of Finding
        In the order of their sentences.
    clustered : bool
        Whether the respondents are known to be clustered.
    """
    findings = list(findings)
    limits = [
        [*finding.limits, *[IGNORES_CLUSTERS] * (clustered and finding.ignores_clusters)]
        for finding in findings
    ]
    sentences = []
    last_cited = ""
    for place, finding in enumerate(findings):
        new_table = finding.table if finding.table != last_cited else ""
        keys = [key for key in (new_table, finding.figure) if key]
        sentences.append(say("{}{}.", finding.claim, refer_to(*keys) if keys else ""))
        last_cited = finding.table or last_cited
        # A limit that several findings share stands once, after the last of them.
        later = {limit for of_finding in limits[place + 1 :] for limit in of_finding}
        sentences += [limit for limit in limits[place] if limit not in later]
    return joined(sentences)
