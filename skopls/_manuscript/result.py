"""The report, and its order of chapters."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from .._analyses.bootstrap.result import BootstrapResult
from .._report.document import Document, Plot, Section
from .._report.result import Result
from .._report.verdicts import as_printed
from .._summary.summary import Summary
from ..plot._estimates import SLOPE_RANGE, draw_slopes
from .hypotheses import word_verdicts
from .labels import Labels
from .moderation import moderated_paths
from .sentences import LITTLE_PROOF, METHOD_BIAS, Writer

_ORDER = ("Data", "Measurement", "Structure", "Effects", "Moderation", "Fit")
# The tables that have names as their columns.
_MATRICES = ("htmt", "htmt_plus", "htmt2", "fornell_larcker", "cross_loadings", "residuals")


@dataclass(frozen=True, repr=False, eq=False)
class Report(Result):
    """What `report` returns. Its tables keep the model's names, and its exports have the labels.

    Attributes
    ----------
    sample : DataFrame
        By ``column`` and ``level``: the ``count`` and ``percent``, or the ``mean`` and ``std``.
    hypotheses : DataFrame
        By your keys: ``effect``, ``estimate``, ``ci_lower``, ``ci_upper``, ``p_value``,
        ``supported``, and the ``interval_p_value``, which follows the verdict and is printed.
    mediation : DataFrame
        By source and target: the ``direct`` and the ``indirect`` effect, each with its interval
        and p-value, and their ``type``. ``direct`` is NaN where the model has no such path.
    simple_slopes : DataFrame
        By source, target, ``moderator`` and the value that it is ``at``.
    moderated_mediation : DataFrame
        The index of each chain that an interaction is on, if its moderator acts on just one step.
    conditional_indirect_effects : DataFrame
        By chain, ``moderator`` and the value that it is ``at``: the indirect effects that have no
        such index, because one moderator acts on several steps.
    methods : str
        One text for all the analyses.
    notes : list of str
        Those of all the analyses, with the warnings first.

    Examples
    --------
    >>> from skopls import PLSPathModel, bootstrap, datasets, report
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = bootstrap(model, survey.data, n_resamples=200, random_state=0)
    >>> report(result).mediation.loc[("xi1", "eta3"), "type"]
    'indirect only'
    """

    sample: pd.DataFrame
    hypotheses: pd.DataFrame
    mediation: pd.DataFrame
    simple_slopes: pd.DataFrame
    moderated_mediation: pd.DataFrame
    conditional_indirect_effects: pd.DataFrame
    methods: str
    notes: list[str]
    _title: str
    _main: BootstrapResult | Summary
    _summary: Summary
    _others: list[Result]
    _labels: dict[Any, Any]
    _hidden: list[Hashable]
    _sample_footnote: str
    _warnings: list[str]  # Those of the notes that need action.

    def _document(self) -> Document:
        labels = Labels(self._labels)
        main = labels.document(self._summary._report())
        writer = Writer(self._summary, self._summary._subject(), labels, main.level)
        added = [labels.section(section) for section in self._sections(writer)]
        kept = [section for section in main.sections if section.title != "Full collinearity"]
        first = [section for section in added if section.title in ("Sample", "Hypotheses")]
        sections = first + kept + added[len(first) :]

        leads = {}
        chapters = chapters_of(self._others).items()
        for (chapter, unlabelled), other in zip(chapters, self._others, strict=True):
            document = self._labels_for(other).document(unlabelled)
            leads[chapter] = [document.subtitle, *document.findings]
            sections += [
                replace(
                    one,
                    title=f"{chapter}: {_lower(one.title)}",
                    chapter=chapter,
                    level=document.level,
                )
                for one in document.sections
            ]
        order = [*_ORDER, *leads, "Appendix"]
        sections.sort(key=lambda section: order.index(section.chapter))

        paragraphs = [
            [*writer.sample(), *writer.measurement()],
            [*writer.structure(), *writer.hypotheses(self.hypotheses)],
            [*writer.mediation(self.mediation, self._hidden)],
            [*writer.moderation(self.simple_slopes)],
            [*writer.method_bias()],
        ]
        return Document(
            self._title,
            f"{main.title}; {main.subtitle}",
            sections,
            list(map(labels.text, self.notes)),
            findings=[" ".join(sentences) for sentences in paragraphs if sentences],
            methods=labels.text(self.methods),
            level=main.level,
            alerts=list(map(labels.text, self._warnings)),
            leads=leads,
            plots=list(self._plots(labels)),
        )

    def _labels_for(self, result: Result) -> Labels:
        return Labels(self._labels, getattr(result, "_column", None))

    def _sections(self, writer: Writer) -> Iterator[Section]:
        headings = {"count": "n", "percent": "%"}
        yield Section("Sample", self.sample, "Data", self._sample_footnote, headings)

        level = self._summary._level
        if level is not None:
            yield from self._tested_sections(writer, level)
        if len(vif := self._summary.collinearity) > 1:
            footnote = f"Kock (2015) reads a VIF from {METHOD_BIAS} as method bias. {LITTLE_PROOF}"
            title = "Common method bias: full collinearity"
            yield Section(title, vif, "Fit", footnote, missed=vif >= METHOD_BIAS)

    def _tested_sections(self, writer: Writer, level: float) -> Iterator[Section]:
        verdicts = as_printed(self.hypotheses, level).assign(
            effect=[writer.effect(one).replace(" -> ", " → ") for one in self.hypotheses["effect"]],
            supported=[one.in_table for one in word_verdicts(self.hypotheses, level)],
        )
        footnote = (
            "An effect is expected to be positive, unless it says otherwise. The verdict and p "
            "follow the interval, or the joint test of a nominal column."
        )
        yield Section(
            "Hypotheses", verdicts.set_index("effect", append=True), "Structure", footnote
        )

        footnote = (
            "The types are those of Zhao, Lynch and Chen (2010), by the intervals. An indirect "
            "effect sums all chains, and a direct one is empty where the model has no such path."
        )
        if self._summary._one_sided:
            footnote += (
                " The intervals are one-sided, so an effect of the other sign counts as none."
            )
        table = self.mediation.drop(columns=["direct_p_value", "indirect_p_value"])
        yield Section("Mediation", table, "Effects", footnote)

        footnote = "Any other moderator is at its mean."
        yield Section(
            "Simple slopes", as_printed(self.simple_slopes, level), "Moderation", footnote
        )
        yield Section(
            "Index of moderated mediation",
            as_printed(self.moderated_mediation, level),
            "Moderation",
            f"The index is what one SD of the moderator adds to the indirect effect. {footnote}",
            {"estimate": "Index"},
        )
        yield Section(
            "Conditional indirect effects",
            as_printed(self.conditional_indirect_effects, level),
            "Moderation",
            "These effects have no index of moderated mediation, since their moderator acts on "
            f"several steps, and they are not linear in it (Hayes 2015). {footnote}",
        )

    def _plots(self, labels: Labels) -> Iterator[Plot]:
        if not isinstance(result := self._main, BootstrapResult):
            return
        for slopes in moderated_paths(self._summary._subject()):
            source, target, moderator = map(labels.name, slopes[:3])
            is_quadratic = slopes.source == slopes.moderator
            lines = {
                "" if is_quadratic else f"{moderator}: {labels.level(slopes.moderator, at)}": line
                for at, line in result._lines(*slopes, SLOPE_RANGE).items()
            }
            title = f"{target} against {source}" + ("" if is_quadratic else f", by {moderator}")
            level = result.confidence_level
            draw = partial(draw_slopes, lines=lines, source=source, target=target, level=level)
            yield Plot(title, "Moderation", draw)

    def _diagram(self) -> Callable[..., Any]:
        return partial(
            self._summary._diagram(), texts=Labels(self._labels).names, hide=self._hidden
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        labels = Labels(self._labels)
        writer = Writer(self._summary, self._summary._subject(), labels, None)
        unlabelled = super()._tables() | self._summary._tables()
        effects = list(map(writer.effect, self.hypotheses["effect"]))
        unlabelled["hypotheses"] = self.hypotheses.assign(effect=effects)
        tables = {
            name: labels.table(one, named=name in _MATRICES) for name, one in unlabelled.items()
        }
        for number, other in enumerate(self._others, start=1):
            labels = self._labels_for(other)
            kind = type(other).__name__.removesuffix("Result").lower()
            for name, table in other._exported()._tables().items():
                named = name in _MATRICES or (name == "paths" and labels.groups is not None)
                tables[f"{number}_{kind:.10}_{name}"] = labels.table(table, named=named)
        return tables


def chapters_of(results: list[Result]) -> dict[str, Document]:
    """Return each result's chapter by its name. Those that would share a name are numbered."""
    seen = Counter[str]()
    chapters = {}
    for result in results:
        document = result._chapter()
        seen[title := document.title] += 1
        chapters[title if seen[title] == 1 else f"{title} ({seen[title]})"] = document
    return chapters


def _lower(title: str) -> str:
    """Let a title follow a colon, unless it opens with an abbreviation."""
    return re.sub("^[A-Z](?=[a-z])", lambda first: first[0].lower(), title)
