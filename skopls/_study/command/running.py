"""``skopls run`` and ``skopls check``: read a study, analyse it, and deliver the results."""

import inspect
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..._analyses.resampling.parallel import spreading_long_work
from ..._estimators.base import warn
from ..._estimators.models import OrdinalPLSPathModel
from ..._input.model.target import unused_name
from ..._messages.message import gist_of, text_of, to_act_on, weight_of, within
from ..report.assembly import report
from ..report.result import Report
from .advice import Advice, WarningPrinter, from_analysis
from .data import StudyData, read_data
from .outputs import Products, check_outputs, write_outputs
from .study import ANALYSES, Study, load_study


def run_study(path: Path, printer: WarningPrinter) -> None:
    """Run a study file."""
    study = _read_study(path, printer)
    check_outputs(study.outputs, study.data)
    data = read_data(study)
    _warn_of_clusters(study)

    # A rehearsal finds a mistake before the long work.
    with warnings.catch_warnings(action="ignore"):
        _report(study, data, _results(study, data.answers, printer, is_rehearsal=True))
    with spreading_long_work():
        result = _report(study, data, _results(study, data.answers, printer, is_rehearsal=False))
    products = Products(_with_warnings(result, printer), lambda: _scores(study, data.answers))
    write_outputs(products, study.outputs)


def check_study(path: Path, printer: WarningPrinter) -> None:
    """Fit a study's model without resampling, and print its summary."""
    study = _read_study(path, printer)
    summary = _fitted(study, read_data(study).answers).summary()
    print(f"\n{replace(summary, notes=list(map(printer.advice, summary.notes)))}")


def _read_study(path: Path, printer: WarningPrinter) -> Study:
    given = load_study(path)
    printer.advice = Advice(given)
    return Study.of(given, path)


def _fitted(study: Study, answers: pd.DataFrame) -> OrdinalPLSPathModel:
    _, of_bootstrap = study.analyses[0]
    return study.model.fit(answers, sample_weight=of_bootstrap.get("sample_weight"))


def _scores(study: Study, answers: pd.DataFrame) -> pd.DataFrame:
    """Return each respondent's number in the file, scores and categories."""
    model = _fitted(study, answers)
    names = list(model.get_feature_names_out())
    table = pd.DataFrame(model.transform(answers), answers.index, names)
    for name, column in model.predict(answers, as_frame=True).items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            table[unused_name(f"{name}_category", list(table))] = column
    table.insert(0, unused_name("row", list(table)), answers.index + 1)
    return table


def _warn_of_clusters(study: Study) -> None:
    has_clusters = "clusters" in study.analyses[0][1]
    for name, arguments in study.analyses:
        if has_clusters and ANALYSES[name]._declaration.ignores_clusters(arguments):
            warn([f"{name} takes no account of the clusters, so it finds too much."])


def _results(
    study: Study, data: pd.DataFrame, printer: WarningPrinter, *, is_rehearsal: bool
) -> list[Any]:
    """Call each analysis, in a rehearsal with the smallest counts."""
    results = []
    for name, arguments in study.analyses:
        printer.analysis = name
        function = ANALYSES[name]
        parameters = inspect.signature(function).parameters
        further: dict[str, Any] = {"model": study.model}
        if is_rehearsal:
            further |= {"progress": False, **function._declaration.rehearsal}
        else:
            print(f"Running {name}", flush=True)
        try:
            result = function(
                X=data, **arguments | {k: v for k, v in further.items() if k in parameters}
            )
        except (ValueError, TypeError) as error:
            if name == "bootstrap":  # It is the first to fit the model, which is mostly at fault.
                raise
            raise ValueError(within(f"In [{name}]: ", text_of(error))) from error
        if name != "bootstrap":  # A remedy of no analysis goes under that table.
            result = replace(result, notes=[from_analysis(note, name) for note in result.notes])
        results.append(result)
    printer.analysis = ""
    return results


def _report(study: Study, data: StudyData, results: list[Any]) -> Report:
    return report(
        *results,
        sample=data.answers[study.sample] if study.sample else None,
        questions=data.questions,
        excluded=data.excluded,
        **study.layout,
    )


def _with_warnings(result: Report, printer: WarningPrinter) -> Report:
    """Add the warnings that no result has, such as the file's, and word all for a study file."""
    noted = set(map(gist_of, result.notes))
    others = to_act_on(warning for warning in printer.said if gist_of(warning) not in noted)
    notes = sorted(others + result.notes, key=weight_of, reverse=True)
    return replace(result, notes=list(map(printer.advice, notes)))
