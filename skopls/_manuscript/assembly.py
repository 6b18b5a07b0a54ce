"""`report`: join a model's results into one results section."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._analyses.bootstrap.result import BootstrapResult
from .._analyses.groups.result import MultigroupResult
from .._estimators.base import warn
from .._fit.controls import controls_of
from .._fit.levels import Levels
from .._input.messages import join
from .._report.document import Document
from .._report.result import Result
from .._summary.summary import Summary
from .hypotheses import judge_hypotheses
from .labels import Labels
from .mediation import classify_mediation
from .moderation import conditional_indirect_effects, moderated_mediation, simple_slopes
from .result import Report, chapters_of
from .sample import check_sample, describe_respondents

_SOFTWARE = " The software was"


def report(
    result: BootstrapResult | Summary,
    *others: Result,
    hypotheses: Mapping[Any, str] | None = None,
    labels: Mapping[Any, Any] | None = None,
    sample: Any = None,
    title: str | None = None,
) -> Report:
    """Join a model's results into one document, in the order of a results section.

    It opens with sentences on what was found, and has one methods text, one run of table and
    figure numbers, and one list of notes. A bootstrap adds the types of mediation, simple slopes
    with their plots, and the index of moderated mediation.

    Parameters
    ----------
    result : BootstrapResult or Summary
        The main model's.
    *others : results of any analyses
        Each gets a chapter.
    hypotheses : dict, optional
        ``{name: effect}``, where an effect is a path, a chain or an interaction: ``"A -> B"``,
        ``"A -> M -> B"`` or ``"A:W -> B < 0"``. It is expected to be positive, unless it ends in
        ``< 0`` or ``!= 0``. The diagram leaves out the controls that no hypothesis names.
    labels : dict, optional
        The text to show for a latent variable, an indicator, a column or a level. For one column's
        levels, give a dict: ``{"gender": {1: "Men", 2: "Women"}}``, in which the column's own name
        may have a label too.
    sample : DataFrame, optional
        Columns to describe, by their levels or, with over 15 different numbers, by their mean.
    title : str, default="Results"
        The document's.

    Returns
    -------
    Report
        It prints, and has ``to_docx``, ``to_html``, ``to_latex`` and ``to_excel``.

    Examples
    --------
    >>> from skopls import PLSPathModel, blindfold, bootstrap, datasets, report
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = bootstrap(model, survey.data, n_resamples=200, random_state=0)
    >>> paper = report(result, blindfold(model, survey.data), hypotheses={"H1": "xi1 -> eta1"})
    >>> paper.hypotheses["supported"].tolist()
    [True]
    """
    _check_arguments(result, others, labels)
    summary = result.summary() if isinstance(result, BootstrapResult) else result
    fit = summary._subject()
    respondents, footnote = describe_respondents(sample, fit)
    verdicts, named, warnings = judge_hypotheses(hypotheses, result, fit)
    warnings += check_sample(sample, fit)
    slopes = simple_slopes(result, fit)
    given = {k: dict(v) if isinstance(v, Mapping) else v for k, v in (labels or {}).items()}
    _check_labels(Labels(given), [summary, *others], respondents, slopes)

    hidden = controls_of(fit, named) if len(verdicts) else []
    chapters = chapters_of(list(others))
    warn(warnings)
    warnings = fit.late_warnings + fit.all_warnings + warnings
    notes = [*warnings, *summary.notes, *_further_notes(summary.notes, chapters)]
    if hidden:
        names = join(map(str, hidden))
        notes.append(f"The diagram leaves out the controls that no hypothesis names: {names}.")
    return Report(
        sample=respondents,
        hypotheses=verdicts,
        mediation=classify_mediation(summary, summary._level),
        simple_slopes=slopes,
        moderated_mediation=moderated_mediation(result, fit),
        conditional_indirect_effects=conditional_indirect_effects(result, fit),
        methods=_methods(summary, others, chapters.values()),
        notes=list(dict.fromkeys(notes)),
        _title="Results" if title is None else str(title),
        _main=result,
        _summary=summary,
        _others=list(others),
        _labels=given,
        _hidden=hidden,
        _sample_footnote=footnote,
        _warnings=warnings,
    )


def _check_arguments(result: Any, others: tuple[Any, ...], labels: Any) -> None:
    if not isinstance(result, BootstrapResult | Summary):
        raise TypeError(
            "The first argument must be what bootstrap(model, X) or model.summary() returned; got "
            f"{type(result).__name__}."
        )
    for other in others:
        if not isinstance(other, Result) or isinstance(other, Report):
            raise TypeError(
                "Each further argument must be the result of one analysis, such as multigroup or "
                f"compare; got {type(other).__name__}."
            )
    if labels is not None and not isinstance(labels, Mapping):
        raise TypeError('labels must be a dict, such as {"SAT": "Satisfaction"}.')


def _check_labels(
    labels: Labels, results: list[Result], respondents: pd.DataFrame, slopes: pd.DataFrame
) -> None:
    """Collect the names and the levels that the report shows, and hold the labels against them."""
    levels: dict[Hashable, list[Any]] = {}
    for column, level in [*respondents.index, *(row[2:] for row in slopes.index)]:
        levels.setdefault(column, []).append(level)
    names: set[Hashable] = set()
    for result in results:
        if isinstance(result, Summary):
            fit = result._subject()
            for latent in np.flatnonzero(fit.structure.nominal).tolist():
                levels[fit.latents[latent]] = Levels(fit).names(latent)
            names |= {*fit.latents, *fit.indicators}
        elif isinstance(result, MultigroupResult):
            levels.setdefault(result._column, []).extend(result.bootstraps)
        for table in result._tables().values():
            for kind in {"source", "target", "latent", "indicator"} & set(table.index.names):
                names |= set(table.index.get_level_values(kind))
    labels.check(names | set(levels), levels)


def _further_notes(said: list[str], chapters: dict[str, Document]) -> Iterator[str]:
    """Yield each new note of the other results, with the chapter that it is from."""
    seen = tuple(said)
    for name, chapter in chapters.items():
        yield from (f"{name}: {note}" for note in chapter.notes if not note.endswith(seen))
        seen += tuple(chapter.notes)


def _methods(summary: Summary, others: Iterable[Result], chapters: Iterable[Document]) -> str:
    """Add a sentence or two on each other analysis, before the one on the software."""
    text, software, version = summary.methods.rpartition(_SOFTWARE)
    for other, chapter in zip(others, chapters, strict=True):
        sentences = (chapter.methods or other._methods_sentence).partition(_SOFTWARE)[0]
        if sentences and sentences not in text:
            text += f" {sentences}"
    return text + software + version
