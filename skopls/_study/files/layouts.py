"""The exports of Qualtrics, SurveyMonkey and REDCap, each recognized by several exact marks."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._core.arrays import Bools
from ..._input.coding.answer_keys import key
from .grid import NEARLY_ALL, Grid, count_names, describes_columns
from .names import normalized

# System columns. Those with everyday names, such as Status and Progress, are no evidence.
_QUALTRICS = {"StartDate", "EndDate", "RecordedDate", "IPAddress", "ResponseId", "ResponseID"}
_QUALTRICS |= {"ResponseSet", "DistributionChannel", "UserLanguage", "Duration (in seconds)"}
_QUALTRICS |= {"ExternalReference", "ExternalDataReference", "LocationLatitude", "RecipientEmail"}
_MONKEY_IDS = {"Respondent ID", "RespondentID", "respondent_id"}
_MONKEY = _MONKEY_IDS | {"Collector ID", "CollectorID", "collector_id", "Start Date", "End Date"}
_REDCAP = {"redcap_event_name", "redcap_repeat_instrument", "redcap_repeat_instance"}
_REDCAP |= {"Event Name", "Repeat Instrument", "Repeat Instance"}

_IMPORT_ID = re.compile(r"""\{["']ImportId["']""")
_SINGLE_QUESTION = ("Response", "Open-Ended Response")  # In SurveyMonkey's second header row.
# Qualtrics's response types, as labels and as codes.
_PREVIEWS = {"survey preview", "survey test", "survey preview spam", "offline survey preview"}
_PREVIEW_CODES = {1, 2, 9, 17}
_SPAM = {"spam", "imported spam", 8, 12}
_SEVERAL = 2  # System columns that make a signature, together with a mark in the cells.
_MANY = 5  # System columns that make a signature by themselves.


def qualtrics_header(grid: Grid, top: int, is_needed: Bools, is_stated: bool) -> tuple[bool, bool]:
    """Return whether Qualtrics's row of questions, and its row of IDs, follow row ``top``.

    ``is_needed`` marks the columns to judge by. Less evidence suffices if the user has stated the
    layout (``is_stated``).
    """
    names, second, third = (np.array(grid.texts(top + k), dtype=object) for k in range(3))
    for row in (second, third):
        if np.mean([bool(_IMPORT_ID.match(cell)) for cell in row[is_needed]]) >= 0.5:
            return row is third, True
    if top + 1 == len(grid.cells):
        return False, False
    is_system = np.array([name in _QUALTRICS for name in names])
    # The questions spell the system columns out, and the legacy export has them under V1 to V10.
    spelt_out = [normalized(a) == normalized(b) for a, b in np.c_[names, second][is_system]]
    in_legacy = _QUALTRICS.intersection(second) if names[0] == "V1" else ()
    if max(sum(spelt_out), len(in_legacy)) >= _SEVERAL:
        return True, False
    rows = grid.sample(top + 1)
    if is_stated and not any(cell.startswith("R_") for cell in second):
        return count_names(rows)[0] >= NEARLY_ALL * (second != "").sum(), False
    return is_system.sum() >= _SEVERAL and describes_columns(rows[:, is_needed]), False


def previews_and_spam(
    answers: pd.DataFrame, written: Sequence[str], is_qualtrics: bool
) -> tuple[Bools, Bools]:
    """Return masks of the rows that Qualtrics marks as previews or tests, and as spam.

    ``written`` holds the columns' names in the file. Unless ``is_qualtrics`` is known from the
    header rows, the system columns and their values must show it.
    """

    def values(*names: str) -> pd.Series:
        position = next((k for k, name in enumerate(written) if name in names), None)
        if position is None:
            return pd.Series("", answers.index)
        return answers.iloc[:, position].astype(object).map(key)

    n_system = len(_QUALTRICS.intersection(written))
    status = values("Status") if is_qualtrics or n_system else values()
    has_ids = values("ResponseId", "ResponseID").astype(str).str.startswith("r_").all()
    is_qualtrics |= has_ids or n_system >= _MANY or status.isin(_PREVIEWS).any()
    is_preview = status.isin(_PREVIEWS | _PREVIEW_CODES)
    is_preview |= values("DistributionChannel").isin(["preview", "test"])
    return is_preview.to_numpy() & is_qualtrics, status.isin(_SPAM).to_numpy() & is_qualtrics


def is_surveymonkey(grid: Grid, top: int) -> bool:
    """Return True if row ``top`` and the next are SurveyMonkey's two header rows.

    The marks are "Response" under a question, the rows of a grid under one question, and system
    columns that are empty in the second row only.
    """
    upper, lower, first = (grid.texts(top + k) for k in range(3))
    below = grid.sample(top + 2).T
    marks = [k for k, cell in enumerate(lower) if cell in _SINGLE_QUESTION and cell not in below[k]]
    system = {name for k, name in enumerate(upper) if name in _MONKEY and first[k] and not lower[k]}
    has_grid = any(cell and not name for name, cell in zip(upper[1:], lower[1:], strict=True))
    has_own_mark = bool(marks) or (has_grid and not system.isdisjoint(_MONKEY_IDS))
    return has_own_mark and len(marks) + len(system) + has_grid >= _SEVERAL


def join_surveymonkey(upper: list[str], lower: list[str]) -> tuple[list[str], list[str]]:
    """Return the columns' names and their questions, from SurveyMonkey's two header rows.

    A grid's row has the question "lead [row]". Any other column has "", since its name is its
    question.
    """
    items = ["" if cell in _SINGLE_QUESTION else cell for cell in lower]
    leads = pd.Series([name or None for name in upper]).ffill().fillna("")
    questions = [item and f"{lead} [{item}]" for lead, item in zip(leads, items, strict=True)]
    uses = Counter(items)  # Two grids may have the same rows.
    names = [
        (item if uses[item] == 1 else question) or name
        for name, item, question in zip(upper, items, questions, strict=True)
    ]
    return names, questions


def redcap_columns(answers: pd.DataFrame, written: Sequence[str]) -> list[str]:
    """Return the names of REDCap's record ID and then its event columns.

    The list is empty if there are no such columns, or if together they do not identify each row.
    ``written`` holds the columns' names in the file.
    """
    events = [position for position, name in enumerate(written) if name in _REDCAP]
    if not events or events[0] == 0:
        return []
    # The ID has a name of the user's choice, and stands directly before the events.
    person = next((k for k, name in enumerate(written) if name == "record_id"), events[0] - 1)
    keys = answers.iloc[:, [person, *events]]
    return [] if keys.duplicated().any() else list(keys)
