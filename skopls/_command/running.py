"""``skopls run``: read, analyse, and write the reports."""

import inspect
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._files.reading import read_answers
from .._manuscript.assembly import report
from .._manuscript.result import Report
from .outputs import check_outputs, write_outputs
from .study import ANALYSES, Arguments, Study
from .toml import advice_as_toml

# A rehearsal with so few finds a mistake in the study file before the long work.
_REHEARSAL = {"n_resamples": 10, "n_permutations": 1, "n_simulations": 20, "progress": False}
_WITHOUT_CLUSTERS = ("multigroup", "necessity", "segment")


def run_study(path: Path, said: list[str]) -> None:
    """Run a study file. ``said`` collects the warnings, as they are shown."""
    study = Study.read(path)
    check_outputs(study.outputs, study.data)
    data = read_answers(
        study.data, columns=study.columns(), sheet=study.sheet, encoding=study.encoding
    )
    print(f"Read {len(data):,} rows from {study.data}", flush=True)
    _warn_of_clusters(study)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _report(study, data, [_run(study, data, *one, _REHEARSAL) for one in study.analyses])
    results = []
    for name, arguments in study.analyses:
        print(f"Running {name}", flush=True)
        results.append(_run(study, data, name, arguments, {}))
    write_outputs(_with_warnings(_report(study, data, results), said), study.outputs)


def _warn_of_clusters(study: Study) -> None:
    if "clusters" not in study.analyses[0][1]:
        return
    for name, arguments in study.analyses:
        if name in _WITHOUT_CLUSTERS or (name == "compare" and "groups" not in arguments):
            message = f"{name} takes no account of the clusters, so it finds too much."
            warnings.warn(message, UserWarning, stacklevel=1)


def _run(
    study: Study, data: pd.DataFrame, name: str, arguments: Arguments, fewer: Arguments
) -> Any:
    """Call one analysis, with the counts in ``fewer`` in the place of its own."""
    parameters = inspect.signature(ANALYSES[name]).parameters
    arguments = arguments | {k: value for k, value in fewer.items() if k in parameters}
    model = {"model": study.model} if "model" in parameters else {}
    try:
        return ANALYSES[name](X=data, **model, **arguments)
    except (ValueError, TypeError) as error:
        if name == "bootstrap":  # It is the first to fit the model, which is mostly at fault.
            raise
        raise ValueError(f"In [{name}]: {error}") from error


def _report(study: Study, data: pd.DataFrame, results: list[Any]) -> Report:
    return report(*results, sample=data[study.sample] if study.sample else None, **study.layout)


def _with_warnings(result: Report, said: list[str]) -> Report:
    """Put the warnings first among the notes, and word all advice for a study file."""
    first = [next((note for note in result.notes if one in note), one) for one in said]
    rest = [note for note in result.notes if not any(note in one for one in first)]
    notes = dict.fromkeys([*first, *rest])
    return replace(
        result,
        notes=list(map(advice_as_toml, notes)),
        _warnings=list(map(advice_as_toml, dict.fromkeys(first))),
    )
