"""`report`: join a model's results into one results section."""

from collections.abc import Hashable, Mapping
from copy import deepcopy
from typing import Any

from ..._analyses.bootstrap.result import BootstrapResult
from ..._estimators.base import warn
from ..._fit.fit import Fit, controls_of
from ..._messages.lists import join, names_of, with_matches
from ..._messages.message import gist_of, say, to_act_on, weight_of, within
from ..._summary.summary import Summary
from ..._writers.document import Document
from ..._writers.result import Result
from ...plot._diagram import diagram_options
from .effects import (
    classify_mediation,
    conditional_indirect_effects,
    moderated_mediation,
    simple_slopes,
)
from .hypotheses import judge_hypotheses
from .result import Report, chapters_of
from .sample import check_sample, describe_exclusions, describe_respondents
from .sentences import LITTLE_PROOF

DIAGRAM_OPTIONS = ("indicators", "positions", "labels", "hide")


def report(
    result: BootstrapResult | Summary,
    *others: Result,
    hypotheses: Mapping[Any, str] | None = None,
    labels: Mapping[Any, Any] | None = None,
    sample: Any = None,
    title: str | None = None,
    diagram: Mapping[str, Any] | None = None,
    questions: Mapping[Any, str] | None = None,
    excluded: Mapping[str, int] | None = None,
) -> Report:
    """Join a model's results into one document, in the order of a results section.

    It opens with sentences on what was found. It has one methods text, one run of table and figure
    numbers, one list of references and one of notes. A bootstrap adds the types of mediation,
    simple slopes with their plots, and the index of moderated mediation.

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
    diagram : dict, optional
        The options ``indicators``, ``positions``, ``labels`` and ``hide`` of
        `skopls.plot.path_diagram`.
    questions : dict, optional
        ``{column: question}``, such as ``attrs["questions"]`` of `read_answers`. The appendix lists
        those of the report's columns.
    excluded : dict, optional
        ``{condition: count}``: the rows that you left out before the analysis, for the methods.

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
    verdicts, effects, named, chains, warnings = judge_hypotheses(hypotheses, result, fit)
    warnings += check_sample(sample, fit)
    slopes = simple_slopes(result, fit)
    given = {k: dict(v) if isinstance(v, Mapping) else v for k, v in (labels or {}).items()}

    controls = controls_of(fit, named) if len(verdicts) else []
    drawing = {"hide": controls} | _diagram_options(diagram, fit, controls)
    chapters = chapters_of(list(others))
    warn(warnings)
    notes = [*fit.late_warnings, *fit.all_warnings, *to_act_on(warnings), *summary.notes]
    notes += _further_notes(notes, chapters)
    if len(summary.collinearity) > 1:
        notes.append(LITTLE_PROOF)
    if controls and "hide" not in (diagram or {}):
        names = names_of(controls)
        notes.append(
            say("The diagram leaves out the controls that no hypothesis names: {}.", names)
        )
    document = Report(
        sample=respondents,
        hypotheses=verdicts,
        mediation=classify_mediation(summary, summary._level),
        simple_slopes=slopes,
        moderated_mediation=moderated_mediation(result, fit),
        conditional_indirect_effects=conditional_indirect_effects(result, fit),
        notes=sorted(dict.fromkeys(notes), key=weight_of, reverse=True),
        _title="Results" if title is None else str(title),
        _main=result,
        _summary=summary,
        _others=list(others),
        _labels=given,
        _hidden=controls,
        _drawing=drawing,
        _questions=dict(questions or {}),
        _exclusions=describe_exclusions(excluded or {}),
        _sample_footnote=footnote,
        _effects=effects,
        _hypothesized=chains,
    )
    document._labelling().check(document._levels())
    return document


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


def _diagram_options(diagram: Any, fit: Fit, controls: list[Hashable]) -> dict[str, Any]:
    """Return the options that were given, once they are checked."""
    diagram = {} if diagram is None else diagram
    if not isinstance(diagram, Mapping):
        raise TypeError('diagram must be a dict, such as {"indicators": True}.')
    if unknown := [name for name in diagram if name not in DIAGRAM_OPTIONS]:
        raise ValueError(
            f"diagram has the unknown key {with_matches(unknown, DIAGRAM_OPTIONS)}. It takes "
            f"{join(DIAGRAM_OPTIONS)}."
        )
    diagram_options(fit, **{"hide": controls, **diagram})
    return deepcopy(dict(diagram))


def _further_notes(said: list[str], chapters: dict[str, Document]) -> list[str]:
    """Return each new note of the other results, with the chapter that it is from."""
    seen = set(map(gist_of, said))
    notes = []
    for name, chapter in chapters.items():
        notes += [within(f"{name}: ", note) for note in chapter.notes if gist_of(note) not in seen]
        seen |= set(map(gist_of, chapter.notes))
    return notes
