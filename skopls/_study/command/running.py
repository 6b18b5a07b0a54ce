"""``skopls run`` and ``skopls check``: rehearse a study, analyse it, and deliver the results.

A rehearsal is a trial run with very few resamples. Both commands make the same one, so a study that
passes ``check`` has no mistake that ``run`` would find. If a step still fails after the rehearsal,
the finished results are written all the same.
"""

import inspect
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from sklearn.base import clone

from ..._analyses.resampling.parallel import spreading_long_work, stopping_before_long_work
from ..._estimators.access import settings_of
from ..._estimators.base import warn
from ..._input.frames.table import as_table
from ..._messages.lists import in_words
from ..._messages.message import gist_of, joined, say, to_act_on, weight_of
from ..._summary.summary import Summary
from ..report.assembly import report
from ..report.result import Report
from .advice import Advice, WarningPrinter, explain, from_analysis, located
from .data import StudyData, read_data
from .missing_codes import shared_codes
from .outputs import Products, check_outputs, rehearse_outputs, write_outputs
from .process import raise_if_stopped, silent_workers
from .scores import score_table
from .study import ANALYSES, STATED_IN_SYNTAX, Analysis, Study
from .study_text import load_study
from .value_types import is_whole_number


class _Rehearsal(NamedTuple):
    """The result and warnings of an analysis's trial run, and whether that run was the full one."""

    result: Any
    warnings: list[warnings.WarningMessage]
    is_final: bool  # The analysis has no counts to lower, so the real run would only repeat it.


def run_study(path: Path, printer: WarningPrinter) -> None:
    """Run the analyses of the study file at ``path``, print the progress, and write the outputs.

    A mistake found in the trial run raises an error before any output is written. If an analysis or
    an output fails later, the rest is still written, and then a ValueError lists the failures.
    """
    study = _read_study(path, printer)
    check_outputs(study.outputs, study.data)
    data = read_data(study)
    with silent_workers(), spreading_long_work():
        rehearsals = _rehearse(study, data, printer)
        results, failures = _run_analyses(study, data, printer, rehearsals)
    problems = [say("{} failed. {}", name, reason) for name, reason in failures.items()]
    document = None
    try:
        document = _with_warnings(_report(study, data, results, failures), printer)
    except Exception as error:  # Whatever it is, the results must not be lost to it.
        problems.append(say("The results could not be joined into a report. {}", explain(error)))
    if failures and document is not None:
        problems.append(f"The report lacks {in_words(failures)}, and has all other results.")
    products = Products(document, results, cache(partial(score_table, study, data)))
    problems += write_outputs(products, study.outputs) or []
    if problems:
        raise ValueError(joined(problems))


def check_study(path: Path, printer: WarningPrinter) -> None:
    """Print the summary of a study's fitted model, and make a trial run of everything else.

    It raises the error that `run_study` would raise for a mistake, and leaves no output file.
    """
    study = _read_study(path, printer)
    data = read_data(study)
    # The summary comes first, since it helps even while a later table still has a mistake.
    _check_syntax(study, data)
    summary = _summary(study, data)
    print(f"\n{replace(summary, notes=list(map(printer.advice, summary.notes)))}", flush=True)
    check_outputs(study.outputs, study.data)
    with silent_workers(), spreading_long_work():
        _rehearse(study, data, printer)


def _read_study(path: Path, printer: WarningPrinter) -> Study:
    """Return the checked study at ``path``, and set ``printer`` to word advice for that file."""
    given = load_study(path)
    printer.advice = Advice(given)  # For an error in the study itself.
    study = Study.of(given, path)
    printer.advice = Advice(given, shared_codes(study))
    return study


def _summary(study: Study, data: StudyData) -> Summary:
    """Fit a copy of the study's model to the answers, with any weights, and return its summary."""
    return clone(study.model).fit(data.answers, sample_weight=study.sample_weight).summary()


def _check_syntax(study: Study, data: StudyData) -> None:
    """Raise a ValueError that starts "In syntax" if the blocks or paths are invalid for the data.

    The model's other settings are left at their defaults, so that they cannot be the cause.
    """
    parts = {key: study.model.get_params()[key] for key in STATED_IN_SYNTAX}
    with located("syntax"):
        settings_of(type(study.model)(**parts)).locate(as_table(data.answers))


def _rehearse(study: Study, data: StudyData, printer: WarningPrinter) -> list[_Rehearsal]:
    """Make a trial run of the fit, analyses, report and outputs, so that errors are raised early.

    It returns one `_Rehearsal` for each of ``study.analyses``, made with few resamples. The
    quickest checks come first. It warns of each analysis that ignores the study's clusters and of
    each level's label that has no effect, and shows no other warning.
    """
    _check_syntax(study, data)
    for analysis in study.analyses:
        if study.clusters is not None and analysis.declaration.ignores_clusters(analysis.arguments):
            warn([f"{analysis.name} ignores clustering, so it overstates its evidence."])
    with warnings.catch_warnings(action="ignore"):  # The real run gives them.
        clone(study.model).fit(data.answers, sample_weight=study.sample_weight)
        # Each analysis first checks the user's own values, and is then run with the least counts.
        for analysis in study.analyses:
            with stopping_before_long_work():
                _rehearse_analysis(analysis, study, data, printer, {"progress": False})

        def rehearse(analysis: Analysis) -> _Rehearsal:
            return _rehearse_analysis(analysis, study, data, printer, _least_counts(analysis))

        bootstrap, *others = study.analyses
        rehearsals = [rehearse(bootstrap)]
        hypotheses, diagram = (study.report_options[key] for key in ("hypotheses", "diagram"))
        # An analysis without counts runs in full, which may take long, so these checks come first.
        if diagram or not all(map(_least_counts, others)):
            report(rehearsals[0].result, hypotheses=hypotheses)
        if diagram:
            with located("[diagram]"):
                report(rehearsals[0].result, hypotheses=hypotheses, diagram=diagram)
        rehearsals += map(rehearse, others)

        results = [rehearsal.result for rehearsal in rehearsals]
        scores = cache(partial(score_table, study, data))
        document = _report(study, data, results, {})
        products = Products(document, results, scores, has_pictures=False)
        rehearse_outputs(products, study.outputs, with_diagram=bool(diagram))
    warn(data.labels.check(document._levels()))
    return rehearsals


def _least_counts(analysis: Analysis) -> dict[str, Any]:
    """Return the small counts, such as ``n_resamples``, for an analysis's trial run, by argument.

    Each is the count that the analysis declares for a trial, or the study's own if that is lower.
    The dict is empty for an analysis that has no such argument.
    """
    defaults = inspect.signature(ANALYSES[analysis.name]).parameters
    counts = {}
    for key, count in analysis.declaration.rehearsal.items():
        if key in defaults:
            asked = analysis.arguments.get(key, defaults[key].default)
            counts[key] = min(asked, count) if is_whole_number(asked) else count
    return counts


def _rehearse_analysis(
    analysis: Analysis,
    study: Study,
    data: StudyData,
    printer: WarningPrinter,
    replaced: Mapping[str, Any],
) -> _Rehearsal:
    """Run an analysis with the arguments in ``replaced``, and return its result and its warnings.

    The warnings are recorded, not shown. If nothing is replaced, this is the full run and is marked
    final. An input error is raised as a ValueError that names the analysis's table.
    """
    # So few resamples are not worth starting workers for, or showing progress.
    overrides = {"progress": False, "n_jobs": None, **replaced} if replaced else {}
    printer.analysis = analysis.name  # It stays set if an error ends the command.
    with located(f"[{analysis.name}]"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        result = _call(analysis, study, data, overrides)
    printer.analysis = ""
    return _Rehearsal(result, caught, is_final=not replaced)


def _call(analysis: Analysis, study: Study, data: StudyData, overrides: Mapping[str, Any]) -> Any:
    """Return the result of an analysis's function, called with the study's arguments for it.

    The model, the answers and ``overrides`` are passed too, where the function has such parameters.
    """
    function = ANALYSES[analysis.name]
    parameters = inspect.signature(function).parameters
    further = {"model": study.model, "X": data.answers, **overrides}
    return function(**analysis.arguments | {k: v for k, v in further.items() if k in parameters})


def _run_analyses(
    study: Study, data: StudyData, printer: WarningPrinter, rehearsals: list[_Rehearsal]
) -> tuple[list[Any], dict[str, str]]:
    """Run the analyses in full, and return a list of results and a dict of failures' reasons.

    The dict is keyed by the analysis's name, which is numbered from its second table on. A final
    trial run is reused. If the bootstrap fails, the model's summary takes its place in the results.
    Each analysis's name is printed as it starts.
    """
    results = []
    failures = {}
    n_tables = Counter[str]()
    for analysis, rehearsal in zip(study.analyses, rehearsals, strict=True):
        name = printer.analysis = analysis.name
        n_tables[name] += 1
        print(f"Running {name}", flush=True)
        for warning in rehearsal.warnings if rehearsal.is_final else ():
            printer.show_warning(warning.message)
        try:
            result = rehearsal.result if rehearsal.is_final else _call(analysis, study, data, {})
        except Exception as error:  # Whatever it is, the other analyses must not be lost to it.
            raise_if_stopped(error)
            title = name if n_tables[name] == 1 else f"{name} ({n_tables[name]})"
            failures[title] = printer.word(explain(error))
            if name == "bootstrap":  # The estimates can be reported without their intervals.
                results.append(_summary(study, data))
            continue
        if name != "bootstrap":  # A remedy that names no analysis goes under that table anyway.
            result = replace(result, notes=[from_analysis(note, name) for note in result.notes])
        results.append(result)
    printer.analysis = ""
    return results, failures


def _report(
    study: Study, data: StudyData, results: list[Any], failures: Mapping[str, str]
) -> Report:
    """Return the report of the results, which names the failed analyses.

    The hypotheses are left out if the bootstrap failed.
    """
    options: dict[str, Any] = study.report_options | {"labels": data.labels.labels}
    if "bootstrap" in failures:  # Hypotheses are judged by its intervals.
        del options["hypotheses"]
    return report(
        *results,
        sample=data.answers[study.sample] if study.sample else None,
        questions=data.questions,
        preparation=data.preparation,
        excluded=data.excluded,
        missing=failures,
        **options,
    )


def _with_warnings(result: Report, printer: WarningPrinter) -> Report:
    """Return a copy of the report whose notes also hold the printed warnings that they lacked.

    The notes are sorted with the most serious first, and their advice is worded for a study file.
    """
    noted = set(map(gist_of, result.notes))
    others = to_act_on(warning for warning in printer.printed if gist_of(warning) not in noted)
    notes = sorted(others + result.notes, key=weight_of, reverse=True)
    return replace(result, notes=list(map(printer.advice, notes)))
