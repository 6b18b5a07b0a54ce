"""The report, and its order of chapters."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._analyses.bootstrap.result import BootstrapResult
from ..._messages.message import Name, joined, parts_of, say
from ..._messages.references import cite
from ..._summary.summary import Summary
from ..._writers.cells import prose
from ..._writers.document import Document, Plot, Section, methods_paragraph
from ..._writers.result import Result
from ..._writers.verdicts import as_printed
from ...plot._diagram import diagram_options
from ...plot._estimates import SLOPE_RANGE, draw_slopes
from .display_labels import Labels
from .effects import moderated_paths
from .figures import figures_of
from .hypotheses import word_verdicts
from .sample import describe_constructs, list_questions
from .sentences import METHOD_BIAS, Writer

_ORDER = ("Data", "Measurement", "Structure", "Effects", "Moderation", "Fit")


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
    notes : list of str
        Those of all the analyses, with the gravest first.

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
    notes: list[str]
    _title: str
    _main: BootstrapResult | Summary
    _summary: Summary
    _others: list[Result]
    _labels: dict[Any, Any]
    _hidden: list[Hashable]
    _sample_footnote: str
    _effects: list[str]  # Each hypothesis in words.
    # A report of an earlier release has none of these.
    _drawing: dict[str, Any] | None = None  # The options of its diagram.
    _questions: dict[Any, str] | None = None
    _exclusions: Sequence[str] = ()
    _hypothesized: Sequence[tuple[Hashable, Hashable]] = ()  # The ends of the chains.

    @property
    def methods(self) -> str:
        """One text for all the analyses."""
        return methods_paragraph(self._methods(), self._version)

    def _methods(self) -> list[str]:
        of_results = [text for result in self._results for text in result._exported()._methods()]
        return [*self._exclusions, *of_results]

    @property
    def _results(self) -> list[Result]:
        return [self._summary, *self._others]

    def _levels(self) -> dict[Hashable, list[Any]]:
        levels: dict[Hashable, list[Any]] = {}
        for column, level in [*self.sample.index, *(row[2:] for row in self.simple_slopes.index)]:
            levels.setdefault(column, []).append(level)
        for result in self._results:
            for column, own in result._levels().items():
                levels.setdefault(column, []).extend(own)
        for part in parts_of(joined(self._exclusions)):
            if isinstance(part, Name):
                of_column = levels.setdefault(part.column if part.is_level else part.value, [])
                of_column.extend([part.value] * part.is_level)
        return levels

    def _labelling(self) -> Labels:
        """Return the labels, with all the names that the report shows."""
        names = set(self._levels())
        for table in (one for result in self._results for one in result._tables().values()):
            for kind in {"source", "target", "latent", "indicator"} & set(table.index.names):
                names |= set(table.index.get_level_values(kind))
        return Labels(self._labels, names)

    def _report(self) -> Document:
        return replace(self._document(), version=self._version)

    def _document(self) -> Document:
        labels = self._labelling()
        main = self._summary._whole()
        writer = Writer(self._summary, self._summary._subject(), main.level)
        added = list(self._sections(labels))
        first = [section for section in added if section.key in ("sample", "hypotheses")]
        kept = [section for section in main.sections if section.key != "collinearity"]
        sections = list(map(labels.section, first + kept + added[len(first) :]))
        sections.append(describe_constructs(self._summary._subject(), labels))
        if self._questions:
            sections.append(labels.section(list_questions(self._questions, labels.names)))
        leads = {}
        of_others = []
        plots = list(self._plots(labels))
        for (name, chapter), other in zip(
            chapters_of(self._others).items(), self._others, strict=True
        ):
            own = _labels_for(other, labels)
            leads[name] = [own.text(text) for text in (chapter.subtitle, *chapter.findings)]
            of_others.append(own.text(other._finding()))
            plots += figures_of(other, own, name)
            sections += [
                replace(
                    own.section(one),
                    title=f"{name}: {_lower(one.title)}",
                    chapter=name,
                    level=chapter.level,
                )
                for one in chapter.sections
            ]
        order = [*_ORDER, *leads, "Appendix"]
        sections.sort(key=lambda section: order.index(section.chapter))

        paragraphs = [
            [*writer.hypotheses(self.hypotheses, self._effects)],
            [*self._exclusions, *writer.sample(), *writer.measurement()],
            [*writer.structure()],
            [*writer.mediation(self._chains_to_word())],
            [*writer.moderation(self.simple_slopes)],
            [*writer.method_bias()],
            list(dict.fromkeys(filter(None, of_others))),
        ]
        return Document(
            self._title,
            f"{main.title}; {main.subtitle}",
            sections,
            list(map(labels.text, self.notes)),
            findings=[labels.text(joined(sentences)) for sentences in paragraphs if sentences],
            methods=labels.text(self.methods),
            level=main.level,
            leads=leads,
            plots=plots,
        )

    def _chains_to_word(self) -> pd.DataFrame:
        """Return the mediation of the hypothesized chains, or without hypotheses all of it."""
        if self.hypotheses.empty:
            return self.mediation
        return self.mediation[
            np.array([k in self._hypothesized for k in self.mediation.index], bool)
        ]

    def _sections(self, labels: Labels) -> Iterator[Section]:
        headings = {"count": "n", "percent": "%"}
        yield Section(
            "Sample",
            self.sample,
            "Data",
            self._sample_footnote,
            headings,
            decimals={"count": 0, "percent": 1},
            key="sample",
        )

        level = self._summary._level
        if level is not None:
            yield from self._tested_sections(labels, level)
        if len(vif := self._summary.collinearity) > 1:
            footnote = say(
                "{} reads a VIF from {} as method bias.",
                cite("kock2015", in_text=True),
                METHOD_BIAS,
            )
            title = "Common method bias: full collinearity"
            yield Section(title, vif, "Fit", footnote, missed=vif >= METHOD_BIAS)

    def _tested_sections(self, labels: Labels, level: float) -> Iterator[Section]:
        verdicts = as_printed(self.hypotheses, level).assign(
            effect=[prose(labels.text(effect)) for effect in self._effects],
            supported=[one.in_table for one in word_verdicts(self.hypotheses, level)],
        )
        footnote = (
            "An effect is expected to be positive, unless it says otherwise. The verdict and p "
            "follow the interval, or the joint test of a nominal column."
        )
        yield Section(
            "Hypotheses",
            verdicts.set_index("effect", append=True),
            "Structure",
            footnote,
            key="hypotheses",
        )

        footnote = say(
            "The types are those of {}, by the intervals. An indirect effect sums all chains, and "
            "a direct one is empty where the model has no such path.",
            cite("zhao2010", in_text=True),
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
            say(
                "The index is what one SD of the moderator adds to the indirect effect. {}",
                footnote,
            ),
            {"estimate": "Index"},
        )
        yield Section(
            "Conditional indirect effects",
            as_printed(self.conditional_indirect_effects, level),
            "Moderation",
            say(
                "These effects have no index of moderated mediation, since their moderator acts "
                "on several steps, and they are not linear in it ({}). {}",
                cite("hayes2015"),
                footnote,
            ),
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
        own = super()._tables() | {"hypotheses": self.hypotheses.assign(effect=effects)}
        tables = {name: labels.table(table) for name, table in own.items()}
        for number, result in enumerate(self._results):
            kind = type(result).__name__.removesuffix("Result").lower()
            prefix = f"{number}_{kind:.10}_" if number else ""
            exported = result._exported()
            for name, table in exported._tables().items():
                named = exported._named_columns.get(name, "")
                tables[prefix + name] = _labels_for(result, labels).table(table, named)
        return tables


def _labels_for(result: Result, labels: Labels) -> Labels:
    """Tell the labels which column a result's groups are of."""
    return replace(labels, groups=next(iter(result._levels()), None))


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
    return title[0].lower() + title[1:] if title[1].islower() else title
