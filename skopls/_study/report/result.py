"""The result of `report`, and how its first page and its chapters are put together."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from ..._analyses.bootstrap.result import BootstrapResult
from ..._analyses.redundancy.result import Redundancy
from ..._analyses.result import MainResult
from ..._fit.fit import Fit
from ..._messages.findings import Chapter, Finding, paragraph
from ..._messages.message import Name, joined, parts_of
from ..._summary.summary import Summary
from ..._writers.document import DIAGRAM_KEY, Document, Section, methods_paragraph
from ..._writers.result import Result
from ...plot._diagram import diagram_options
from .chapters import Contribution, arrange, caveats_in, chapters_of, contribution_of, labelled
from .display_labels import Labels, effects_by_text
from .figures import slope_plots
from .mediation import classify_mediation
from .moderation import conditional_effects, worth_showing
from .paragraphs.measurement import measurement_paragraphs
from .paragraphs.mediation import mediation_findings
from .paragraphs.model_fit import fit_findings
from .paragraphs.moderation import moderation_findings
from .paragraphs.sample import sample_findings
from .paragraphs.structure import count_paths, hypothesis_findings, structure_findings
from .paragraphs.wording import Tests
from .sample import describe_constructs, list_questions
from .tables import (
    from_summary,
    hypotheses_section,
    mediation_section,
    moderation_sections,
    sample_section,
)

_QUALIFIED = Finding("The results are qualified by the following findings")


@dataclass(frozen=True, repr=False, eq=False)
class Report(Result):
    """A results section: hypotheses, mediation, moderation and the sample, with its text.

    The tables below keep the model's names. The printed and exported document has the labels.

    Attributes
    ----------
    sample : DataFrame
        By ``column`` and ``level``: the ``count`` and ``percent``, or the ``mean`` and ``std``.
    hypotheses : DataFrame
        By your keys: ``effect``, ``estimate``, ``ci_lower``, ``ci_upper``, ``p_value``,
        ``supported``, and the ``interval_p_value``, which follows the verdict and is printed.
    mediation : DataFrame
        By source and target: the ``direct`` and the ``indirect`` effect, each with its interval
        and p-value, and their ``type``. Where the model has no direct path, ``direct`` is NaN, and
        the type is ``"no direct path"``.
    simple_slopes : DataFrame
        By source, target, ``moderator`` and the value that it is ``at``.
    moderated_mediation : DataFrame
        The index of each chain that an interaction is on, if its moderator acts on just one step.
        It is per standard deviation of the moderator, also if that holds two groups.
    conditional_indirect_effects : DataFrame
        By chain, ``moderator`` and the value that it is ``at``: each indirect effect that has a
        moderated step.
    notes : list of str
        The notes of all the analyses, with the gravest first.

    Examples
    --------
    >>> from skopls import PLSPathModel, bootstrap, datasets, report
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = bootstrap(model, survey.data, n_resamples=200, random_state=0)
    >>> report(result).mediation.loc[("xi1", "eta3"), "type"]
    'no direct path'
    """

    sample: pd.DataFrame
    hypotheses: pd.DataFrame
    mediation: pd.DataFrame
    simple_slopes: pd.DataFrame
    moderated_mediation: pd.DataFrame
    conditional_indirect_effects: pd.DataFrame
    notes: list[str]
    _title: str
    _main: BootstrapResult | Summary
    _summary: Summary
    _others: list[Result]
    _labels: dict[Any, Any]
    _hidden: list[Hashable]
    _sample_footnote: str
    _effects: list[str]  # The effect of each hypothesis, in words.
    # A report that an earlier release stored lacks some of these, and gets their defaults.
    _drawing: dict[str, Any] | None = None  # The options of its diagram.
    _questions: dict[Any, str] | None = None
    _exclusions: Sequence[str] = ()  # Sentences on the rows left out before the analysis.
    _hypothesized: Sequence[tuple[Hashable, Hashable]] = ()  # The ends of each indirect effect.
    _n_excluded: int | None = None
    _preparation: Sequence[str] = ()  # Sentences on what was recoded and computed.
    _hypothesis_limits: Sequence[str] = ()
    _missing: Sequence[str] = ()  # Sentences on the analyses that failed.
    _appendix: bool = True

    @property
    def methods(self) -> str:
        """A methods paragraph that covers the exclusions and all the analyses."""
        sentences = [*self._preparation, *self._exclusions, *self._methods()]
        return methods_paragraph(sentences, self._version)

    def _methods(self) -> list[str]:
        of_results = [text for result in self._results for text in result._exported()._methods()]
        return [*self._preparation, *of_results]

    @property
    def _results(self) -> list[Result]:
        return [self._summary, *self._others]

    def _levels(self) -> dict[Hashable, list[Any]]:
        """Return the levels that the report shows, by column, to which labels may apply."""
        levels: dict[Hashable, list[Any]] = {}
        for column, level in [*self.sample.index, *(row[2:] for row in self.simple_slopes.index)]:
            levels.setdefault(column, []).append(level)
        for result in self._results:
            for column, of_result in result._levels().items():
                levels.setdefault(column, []).extend(of_result)
        for part in parts_of(joined([*self._preparation, *self._exclusions])):
            if isinstance(part, Name):
                of_column = levels.setdefault(part.column if part.is_level else part.value, [])
                of_column.extend([part.value] * part.is_level)
        return levels

    def _labelling(self) -> Labels:
        """Return the author's labels, together with all the names that the report shows."""
        names = set(self._levels())
        latents: dict[Hashable, None] = {}
        for table in (table for result in self._results for table in result._tables().values()):
            for kind in {"source", "target", "latent", "indicator"} & set(table.index.names):
                shown = table.index.get_level_values(kind).unique()
                names.update(shown)
                latents |= dict.fromkeys(shown if kind != "indicator" else ())
        return Labels(self._labels, names, effects_by_text(self._summary._subject(), latents))

    def _report(self) -> Document:
        return replace(self._document(), version=self._version)

    def _document(self) -> Document:
        labels = self._labelling()
        summary = self._summary
        main = summary._whole()
        tests = None if summary._level is None else Tests(summary, summary._level)
        contributions = self._main_chapters(main.sections, tests, labels)
        chapters = chapters_of(self._others).items()
        beside = main_result(self._main, summary)
        for position, (result, chapter) in enumerate(zip(self._others, chapters, strict=True)):
            alone = sum(type(other) is type(result) for other in self._others) == 1
            contributions.append(
                contribution_of(
                    result,
                    position,
                    *chapter,
                    _labels_for(result, labels),
                    main=beside,
                    alone=alone,
                )
            )
        clustered = bool(summary._n_clusters)
        first_page = Document(
            self._title,
            f"{main.title}; {main.subtitle}",
            [],
            list(map(labels.text, self.notes)),
            methods=labels.text(methods_paragraph(self._methods(), self._version)),
            level=main.level,
            p_floors=main.p_floors,
            font=(self._drawing or {}).get("font"),
        )
        caveats = [f for part in contributions for f in caveats_in(part, clustered=clustered)]
        verdicts: list[Finding] = []
        if tests is not None and len(self.hypotheses):
            effects = list(map(labels.text, self._effects))
            first_page.sections.append(hypotheses_section(self.hypotheses, effects, tests.level))
            verdicts += hypothesis_findings(
                self.hypotheses, self._effects, self._hypothesis_limits, tests
            )
            verdicts[0] = replace(verdicts[0], figure=DIAGRAM_KEY)
        elif tests is not None:
            verdicts += count_paths(summary, tests)
        paragraphs = [
            joined(self._missing),
            paragraph([_QUALIFIED, *caveats] if caveats else []),
            paragraph(labelled(verdicts, labels)),
        ]
        first_page = replace(first_page, findings=list(filter(None, paragraphs)))
        return arrange(first_page, contributions, clustered=clustered, appendix=self._appendix)

    def _main_chapters(
        self, of_summary: list[Section], tests: Tests | None, labels: Labels
    ) -> list[Contribution]:
        """Return the main model's labelled findings, tables and plots, paragraph by paragraph."""
        summary = self._summary
        fit = summary._subject()
        # A report that an earlier release stored has other types, and fewer conditional effects.
        mediation = classify_mediation(summary)
        conditional = worth_showing(conditional_effects(self._main, fit), self._hypothesized)
        has_redundancy = any(isinstance(result, Redundancy) for result in self._others)
        slopes = self.simple_slopes
        paragraphs: dict[Chapter, Sequence[Iterable[Finding]]] = {
            Chapter.DATA: [
                sample_findings(summary, self.sample, self._exclusions, self._n_excluded)
            ],
            Chapter.MEASUREMENT: measurement_paragraphs(
                summary, tests, self._others, has_redundancy=has_redundancy
            ),
            Chapter.STRUCTURE: [structure_findings(summary, tests)],
            Chapter.EFFECTS: [mediation_findings(summary, mediation, self._hypothesized, tests)],
            Chapter.MODERATION: [moderation_findings(summary, slopes, conditional, tests)],
            Chapter.FIT: [fit_findings(summary)],
        }
        sections = [sample_section(self.sample, self._sample_footnote), *from_summary(of_summary)]
        if tests is not None:
            sections.insert(1, mediation_section(mediation, one_sided=summary._one_sided))
            sections += moderation_sections(slopes, conditional, tests.level)
        if self._questions:
            sections.append(list_questions(self._questions, labels.names))
        sections = list(map(labels.section, sections))
        sections.insert(1, describe_constructs(fit, labels))

        parts = [
            Contribution(chapter, chapter.value, labelled(_with_doubts(findings, fit), labels))
            for chapter, of_chapter in paragraphs.items()
            for findings in of_chapter
        ]
        by_chapter = {part.chapter: part for part in parts}
        for section in sections:
            by_chapter[Chapter(section.chapter)].sections.append(section)
        if isinstance(self._main, BootstrapResult):
            by_chapter[Chapter.MODERATION].plots += slope_plots(self._main, labels)
        return parts

    def _diagram(self) -> Callable[..., Any]:
        labels = self._labelling()
        texts = {name: labels.name(name) for name in self._labels if name in labels.names}
        options = diagram_options(
            self._summary._subject(), **self._drawing or {"hide": self._hidden}
        )
        options["texts"] = texts | dict(options["texts"] or {})
        return partial(self._summary._diagram(), **options)

    def _tables(self) -> dict[str, pd.DataFrame]:
        labels = self._labelling()
        effects = [str(labels.text(effect)) for effect in self._effects]
        tables = super()._tables() | {"hypotheses": self.hypotheses.assign(effect=effects)}
        tables = {name: labels.table(table) for name, table in tables.items()}
        for number, result in enumerate(self._results):
            kind = type(result).__name__.removesuffix("Result").lower()
            prefix = f"{number}_{kind:.10}_" if number else ""
            exported = result._exported()
            for name, table in exported._tables().items():
                named = exported._named_columns.get(name, "")
                tables[prefix + name] = _labels_for(result, labels).table(table, named)
        return tables


def main_result(result: BootstrapResult | Summary, summary: Summary) -> MainResult:
    """Return the fit and the intervals with which a report's further analyses are compared."""
    method = result.method if isinstance(result, BootstrapResult) else None
    return MainResult(summary._subject(), summary.paths, summary._level, summary._one_sided, method)


def _labels_for(result: Result, labels: Labels) -> Labels:
    """Return a copy of ``labels`` that takes group names for levels of the result's first column.

    For a multigroup analysis, that is its grouping column.
    """
    return replace(labels, groups=next(iter(result._levels()), None))


def _with_doubts(findings: Iterable[Finding], fit: Fit) -> list[Finding]:
    """Return the findings, with a caution if the fit did not converge or is inadmissible.

    The caution is added to the limits of each finding that cites a table other than the sample's.
    """
    doubts = []
    if not fit.converged:
        doubts.append("The weights did not converge, so these figures are provisional.")
    elif fit.unconverged:
        doubts.append("Part of the estimation did not converge, so these figures are provisional.")
    if not fit.admissible:
        doubts.append("The solution was inadmissible, so these figures cannot be interpreted.")
    return [
        replace(f, limits=[*f.limits, *doubts]) if f.table not in ("", "sample") else f
        for f in findings
    ]
