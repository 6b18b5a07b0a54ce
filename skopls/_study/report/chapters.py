"""Gather paragraphs, tables and figures into chapters, and choose what goes to the appendix."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from ..._analyses.result import AnalysisResult, MainResult
from ..._messages.findings import AS_INDEPENDENT, Chapter, Finding, paragraph
from ..._messages.message import CrossReference, Part, joined, refer_to, rewritten, say
from ..._writers.document import Document, Plot, Section
from ..._writers.result import Result
from .departures import departure_of
from .display_labels import Labels
from .figures import figures_of

MOST_TABLES = 12  # In the main part. Journals rarely allow more.
# The tables that may stand in the main part, from the first to keep to the first to move. The two
# numbers stand for the first table of each further analysis, and for any later one.
_PRIORITY: tuple[str | int, ...] = (
    *("hypotheses", "paths", "measurement", "formative", "r2", "mediation", "conditional", 0, 1),
    *("htmt", "slopes", "sample", "constructs", "levels", "chains", "effects"),
)


@dataclass
class Contribution:
    """One paragraph's findings, with the tables and plots that go with it, already labelled."""

    chapter: Hashable  # A `Chapter`, or the position of a result that has a chapter of its own.
    title: str  # The chapter's.
    findings: list[Finding]
    sections: list[Section] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    opening: str = ""  # A sentence before the findings, on how the analysis was run.
    departure: str = ""  # A further analysis's predicate from `departure_of`.
    name: str = ""  # A further analysis's name, as the subject of a sentence.


def labelled(findings: Iterable[Finding], labels: Labels) -> list[Finding]:
    """Return the findings with the author's labels in their claims and limits."""
    return [
        replace(
            f,
            claim=labels.text(f.claim),
            brief=labels.text(f.brief),
            limits=list(map(labels.text, f.limits)),
        )
        for f in findings
    ]


def chapters_of(results: Sequence[Result]) -> dict[str, Document]:
    """Return each result's chapter by its title. Titles that repeat are numbered."""
    seen = Counter[str]()
    chapters = {}
    for result in results:
        document = result._chapter()
        seen[title := document.title] += 1
        chapters[title if seen[title] == 1 else f"{title} ({seen[title]})"] = document
    return chapters


def contribution_of(
    result: Result,
    position: int,
    title: str,
    chapter: Document,
    labels: Labels,
    *,
    main: MainResult,
    alone: bool,
) -> Contribution:
    """Return a further analysis's labelled findings, tables and plots, for a report.

    Their keys are prefixed with ``position``, so that no other result uses them. An analysis that
    belongs in a chapter of the main model joins it only if it is ``alone`` of its kind, since only
    a chapter of its own would tell two such results apart.
    """

    def unique(key: str) -> str:
        return f"{position} {key}" if key else ""

    def with_unique_keys(part: Part) -> Part:
        if isinstance(part, CrossReference):
            return CrossReference(tuple(map(unique, part.keys)))
        return part

    sections = [
        replace(
            labels.section(section),
            title=say("{}: {}", title, _after_colon(labels.text(section.title))),
            footnote=rewritten(labels.text(section.footnote), with_unique_keys),
            key=unique(section.key or str(number)),
            level=section.level or chapter.level,
            p_floors=chapter.p_floors if section.p_floors is None else section.p_floors,
        )
        for number, section in enumerate(chapter.sections)
    ]
    if isinstance(result, AnalysisResult):
        findings = result._paragraph_beside(main)
    else:
        findings = result._paragraph()
    findings = [replace(f, table=unique(f.table)) for f in labelled(findings, labels)]
    plots = [replace(plot, key=unique("figure")) for plot in figures_of(result, labels)]
    if plots and findings:
        first_table = sections[0].key if sections else ""
        place = next((k for k, f in enumerate(findings) if f.table == first_table), 0)
        findings[place] = replace(findings[place], figure=unique("figure"))
    name, departure = name_analysis(title), departure_of(result, main)
    if departure:  # It comes first, since it bears on every sentence.
        findings.insert(0, Finding(f"{name} {departure}"))
    part = Contribution(position, title, findings, sections, plots, departure=departure, name=name)
    if result._joins is not None and alone:
        return replace(part, chapter=result._joins, title=result._joins.value)
    return replace(part, opening=labels.text(chapter.subtitle))


def name_analysis(title: str) -> str:
    """Return the subject of a sentence on the further analysis with this title."""
    return f"The analysis “{title}”"


def caveats_in(part: Contribution, *, clustered: bool) -> list[Finding]:
    """Return a contribution's caveats for the first page, each in brief if it has such a form.

    Away from its chapter, a limit of the whole analysis names that analysis.
    """
    caveats: dict[str, Finding] = {}
    for finding in (finding for finding in part.findings if finding.is_caveat):
        ignores_clusters = clustered and finding.ignores_clusters
        predicates = filter(None, [part.departure, AS_INDEPENDENT if ignores_clusters else ""])
        limits = [] if finding.brief else list(finding.limits)
        limits += [f"{part.name} {predicate}." for predicate in predicates]
        claim = finding.brief or finding.claim
        caveats.setdefault(claim, Finding(claim, finding.table, limits))
    return list(caveats.values())


def _after_colon(title: str) -> str:
    """Lower the first letter of a title, unless it opens with an abbreviation."""
    return title[0].lower() + title[1:] if title[1:2].islower() else title


def arrange(
    document: Document, contributions: Sequence[Contribution], *, clustered: bool, appendix: bool
) -> Document:
    """Return a copy of ``document``, which holds the first page, with the chapters added.

    A table or figure stays in the main part only if a finding cites it, and only `MOST_TABLES`
    tables do. The others go to the appendix, which each chapter's last sentence cites, or without
    ``appendix`` are left out.
    """
    order = [*Chapter, *(part.chapter for part in contributions)]
    contributions = sorted(contributions, key=lambda part: order.index(part.chapter))
    findings = [finding for part in contributions for finding in part.findings]
    cited = {key for finding in findings for key in (finding.table, finding.figure) if key}
    kept = _main_tables(contributions, cited, MOST_TABLES - len(document.sections))

    leads: dict[str, list[str]] = {}
    sections, plots = list(document.sections), list(document.plots)
    for part in contributions:
        texts = [part.opening, paragraph(part.findings, clustered=clustered)]
        leads.setdefault(part.title, []).extend(filter(None, texts))
        for section in part.sections:
            is_main = section.key in kept
            sections.append(
                replace(section, chapter=part.title, placement="main" if is_main else "appendix")
            )
        for plot in part.plots:
            is_main = plot.key in cited
            plots.append(
                replace(plot, chapter=part.title, placement="main" if is_main else "appendix")
            )
    items: list[Section | Plot] = [*filter(_has_figures, sections), *plots]
    for title, texts in leads.items() if appendix else ():
        if keys := [item.key for item in items if item.chapter == title and item.key not in cited]:
            closing = say("The appendix has more detail{}.", refer_to(*keys))
            texts[-1:] = [joined([*texts[-1:], closing])]
    return replace(
        document,
        leads={title: texts for title, texts in leads.items() if texts},
        sections=[section for section in sections if appendix or section.placement != "appendix"],
        plots=[plot for plot in plots if appendix or plot.placement != "appendix"],
    )


def _has_figures(section: Section) -> bool:
    """Return True if a table has any value that is not NaN. No format shows any other table."""
    return bool(section.table.notna().to_numpy().any())


def _main_tables(contributions: Sequence[Contribution], cited: set[str], room: int) -> set[str]:
    """Return the keys of at most ``room`` cited tables for the main part, chosen by `_PRIORITY`."""
    ranks = {}
    for part in contributions:
        candidates = [
            section.key
            for section in part.sections
            if section.key in cited and section.placement == "main" and _has_figures(section)
        ]
        for place, key in enumerate(candidates):
            ranks[key] = _PRIORITY.index(key if key in _PRIORITY else min(place, 1))
    return set(sorted(ranks, key=ranks.__getitem__)[:room])
