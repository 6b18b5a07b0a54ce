"""The table of each respondent's scores and categories, for an output that ends in ``.csv``."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..._estimators.access import refit
from ..._estimators.base import warn
from ..._input.coding.answer_keys import EXACT_INTEGERS
from ..._input.frames.table import as_table
from ..._input.model.target import unused_name
from .data import StudyData
from .study import Study

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")  # A spreadsheet runs a text that starts so.


def score_table(study: Study, data: StudyData) -> pd.DataFrame:
    """Fit the study's model, and return a DataFrame with one row for each respondent.

    The columns are the respondent's position in the file (from 1), the ID if the study names one,
    the latent scores, and the category on each latent variable that has an ordinal scale. If some
    row cannot be scored, only the rows used in the fit are returned, with a warning.
    """
    answers = data.answers
    model = clone(study.model).fit(answers, sample_weight=study.sample_weight)
    rows = np.arange(len(answers))
    try:
        scores = model.transform(answers)
    except ValueError:
        # A row that the fit left out, as one of weight 0, holds an answer that it never saw.
        rows = rows[refit(model, as_table(answers), study.sample_weight).survey.rows]
        scores = model.transform(answers := answers.iloc[rows])
        warn(
            [
                f"The scores are those of the {len(rows):,} rows that the model was fitted on, "
                "since one of the other rows holds an answer that is not on its item's scale."
            ]
        )

    table = pd.DataFrame(scores, answers.index, list(model.get_feature_names_out()))
    for name, column in model.predict(answers, as_frame=True).items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            table[unused_name(f"{name}_category", list(table))] = column
    if study.id_column is not None:
        name = unused_name(study.id_column, list(table))
        table.insert(0, name, _without_decimals(answers[study.id_column]))
    table.insert(0, unused_name("row", list(table)), data.positions[rows] + 1)
    return table


def _without_decimals(ids: pd.Series) -> pd.Series:
    """Return IDs that are whole floats as nullable integers, and any other IDs unchanged.

    One empty cell makes pandas read a column of integers as floats.
    """
    given = ids.dropna()
    is_whole = ids.dtype.kind == "f" and ((given % 1 == 0) & (given.abs() < EXACT_INTEGERS)).all()
    return ids.astype("Int64") if is_whole else ids


def write_scores(table: pd.DataFrame, path: Path) -> None:
    """Write the table of scores as a CSV file for spreadsheets.

    A header or text that a spreadsheet would run as a formula gets a leading apostrophe.
    """

    def as_text(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_MARKS) else value

    table = table.rename(columns=as_text)
    for name in table.select_dtypes(exclude="number"):
        cells = [as_text(value) for value in table[name].astype(object)]
        table[name] = pd.Series(cells, table.index, dtype=object)
    table.to_csv(path, index=False, encoding="utf-8-sig")  # Excel needs that mark to read UTF-8.
