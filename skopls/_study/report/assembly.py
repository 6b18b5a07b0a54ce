"""`report`: join a model's results into one results section."""

from collections.abc import Hashable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from ..._analyses.bootstrap.result import BootstrapResult, floors_among
from ..._estimators.base import warn
from ..._fit.fit import Fit, controls_of
from ..._messages.lists import join, names_of, with_matches
from ..._messages.message import gist_of, joined, say, to_act_on, weight_of, within
from ..._summary.notes import notes_beyond_a_report
from ..._summary.summary import Summary
from ..._writers.document import Document
from ..._writers.result import Result
from ...plot._diagram import diagram_options
from .chapters import chapters_of, name_analysis
from .departures import departure_of
from .hypotheses import judge_hypotheses
from .mediation import classify_mediation
from .moderation import as_table, conditional_effects, conditional_table, index_table, simple_slopes
from .result import Report, main_result
from .sample import check_sample, describe_exclusions, describe_respondents

DIAGRAM_OPTIONS = ("indicators", "positions", "labels", "hide", "font")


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
    appendix: bool = True,
    preparation: Sequence[str] = (),
    missing: Mapping[str, str] | None = None,
) -> Report:
    """Join a model's results into one document, in the order of a results section.

    The first page has whatever undermines the results, the hypotheses and the diagram. Each chapter
    then states its findings in a paragraph that cites its tables and figures. At most 12 tables
    stand in the main part, and the others in an appendix. A bootstrap adds the types of mediation,
    simple slopes with their plots, and conditional indirect effects.

    Parameters
    ----------
    result : BootstrapResult or Summary
        The result for the main model.
    *others : results of any analyses
        Each adds a paragraph and its tables. If an analysis had another model, other rows or
        other weights than ``result``, a warning and that paragraph say so. For `screen` and
        `power_analysis` only the names in their tables are checked, and a further bootstrap or
        summary is not checked.
    hypotheses : dict, optional
        ``{name: effect}``, where an effect is a path, a chain or an interaction: ``"A -> B"``,
        ``"A -> M -> B"`` or ``"A:W -> B < 0"``. ``"indirect: A -> B"`` is the sum of all chains
        from A to B, and ``"total: A -> B"`` adds the direct path. An effect is expected to be
        positive, unless it ends in ``< 0`` or ``!= 0``.
        The diagram leaves out the controls that no hypothesis names.
    labels : dict, optional
        The text to show for a latent variable, an indicator, a column or a level. For one column's
        levels, give a dict: ``{"gender": {1: "Men", 2: "Women"}}``, in which the column's own name
        may have a label too.
    sample : DataFrame, optional
        Columns to describe, by their levels or, with over 15 different numbers, by their mean.
    title : str, default="Results"
        The title of the document.
    diagram : dict, optional
        The options ``indicators``, ``positions``, ``labels``, ``hide`` and ``font`` of
        `skopls.plot.path_diagram`. The font serves all figures.
    questions : dict, optional
        ``{column: question}``, such as ``attrs["questions"]`` of `read_answers`. The appendix lists
        those of the report's columns.
    excluded : dict, optional
        ``{condition: count}``: the rows that you left out before the analysis. The text on the
        sample starts from all responses, and says how many each condition removed.
    appendix : bool, default=True
        Whether to include the appendix. Without it, the text cites only the main part's tables.
    preparation : sequence of str, optional
        Sentences on what you recoded or computed, which open the methods.
    missing : dict, optional
        ``{analysis: reason}`` for analyses that failed. The first page says that they are missing.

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
    _check_options(appendix, preparation, missing)
    summary = result.summary() if isinstance(result, BootstrapResult) else result
    fit = summary._subject()
    respondents, footnote = describe_respondents(sample, fit)
    tested = judge_hypotheses(hypotheses, result, fit)
    warnings = tested.warnings + check_sample(sample, fit)
    conditional = conditional_effects(result, fit)
    slopes = simple_slopes(result, fit)
    derived = [*tested.rows, *slopes.values(), *(row for of in conditional for row in of.tested)]
    if floors := floors_among(derived):
        summary = replace(summary, _p_floors=tuple(sorted(floors.union(summary._p_floors))))
    exclusions = describe_exclusions({} if excluded is None else excluded)
    incomplete = {
        f"This report is incomplete: {analysis} failed, and is left out.": reason
        for analysis, reason in (missing or {}).items()
    }
    given = {k: dict(v) if isinstance(v, Mapping) else v for k, v in (labels or {}).items()}

    controls = controls_of(fit, tested.named) if len(tested.table) else []
    drawing = {"hide": controls} | _diagram_options(diagram, fit, controls)
    chapters = chapters_of(list(others))
    main = main_result(result, summary)
    warnings += [
        f"{name_analysis(name)} {departure}. Unless that is intended, run it with the same model, "
        "answers and weights."
        for name, other in zip(chapters, others, strict=True)
        if (departure := departure_of(other, main))
    ]
    warn(warnings)
    notes = [*fit.late_warnings, *fit.all_warnings, *to_act_on(warnings), *summary.notes]
    notes += _further_notes(notes, chapters)
    irrelevant = notes_beyond_a_report(fit, summary.htmt2, appendix=bool(appendix))
    notes = [note for note in notes if note not in irrelevant]
    notes += to_act_on(joined(entry) for entry in incomplete.items())
    if controls and "hide" not in (diagram or {}):
        names = names_of(controls)
        notes.append(
            say("The diagram leaves out the controls that no hypothesis names: {}.", names)
        )
    document = Report(
        sample=respondents,
        hypotheses=tested.table,
        mediation=classify_mediation(summary),
        simple_slopes=as_table(slopes, "source", "target", "moderator", "at"),
        moderated_mediation=index_table(conditional),
        conditional_indirect_effects=conditional_table(conditional),
        notes=sorted(dict.fromkeys(notes), key=weight_of, reverse=True),
        _title="Results" if title is None else str(title),
        _main=result,
        _summary=summary,
        _others=list(others),
        _labels=given,
        _hidden=controls,
        _drawing=drawing,
        _questions=dict(questions or {}),
        _exclusions=exclusions,
        _sample_footnote=footnote,
        _effects=tested.effects,
        _hypothesized=tested.mediated,
        _n_excluded=int(sum((excluded or {}).values())),
        _preparation=list(preparation),
        _hypothesis_limits=tested.limits,
        _missing=list(incomplete),
        _appendix=bool(appendix),
    )
    if not missing:  # A label may belong to an analysis that failed.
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


def _check_options(appendix: Any, preparation: Any, missing: Any) -> None:
    if not isinstance(appendix, bool | np.bool_):
        raise TypeError(f"appendix must be true or false, without quotes; got {appendix!r}.")
    is_list = isinstance(preparation, Sequence) and not isinstance(preparation, str)
    if not is_list or not all(isinstance(sentence, str) for sentence in preparation):
        raise TypeError('preparation must be a list of sentences, such as ["Age was centred."].')
    if missing is not None and not isinstance(missing, Mapping):
        raise TypeError('missing must be a dict, such as {"multigroup": "A group was too small."}.')


def _diagram_options(diagram: Any, fit: Fit, controls: list[Hashable]) -> dict[str, Any]:
    """Return a deep copy of the ``diagram`` parameter, and raise an error if it is invalid."""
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


def _further_notes(earlier: list[str], chapters: dict[str, Document]) -> list[str]:
    """Return the chapters' notes that are not ``earlier``, each led by its chapter's title."""
    seen = set(map(gist_of, earlier))
    notes = []
    for name, chapter in chapters.items():
        notes += [within(f"{name}: ", note) for note in chapter.notes if gist_of(note) not in seen]
        seen |= set(map(gist_of, chapter.notes))
    return notes
