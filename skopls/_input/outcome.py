"""Validate ``y``: the classes or the numbers that take the place of the target's block."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array, column_or_1d
from sklearn.utils.multiclass import type_of_target

from .._core.arrays import Floats, Ints
from .._core.data.answers import MISSING, CodedAnswers
from .._messages.lists import listing
from .._messages.message import as_code
from .coding.answer_keys import codes, key, keys
from .coding.columns import MAX_CATEGORIES
from .frames.table import as_series, as_table, is_frame, order_of
from .missing.declared import as_codes
from .missing.vocabulary import non_answer_ends

_BY_CHANCE = 1e-4  # The rate of false alarms that `determines` allows over a survey's items.


@dataclass(frozen=True)
class Classes:
    """The classes of ``y``, and their order on its scale."""

    labels: np.ndarray  # Sorted, as scikit-learn's metrics need them.
    places: Ints  # (n,) each row's place among the labels.
    orders: list[Ints]  # The labels' places from lowest to highest; two orders if it is ambiguous.
    warnings: list[str]


def require_y(y: Any, n_rows: int, estimator: str) -> None:
    """Raise if ``y`` is missing, is a column's name, or does not have one value for each row."""
    if y is None:
        raise ValueError(
            f"{estimator} requires y to be passed, but the target y is None. Pass the outcome, "
            "with a value for each row of X."
        )
    if isinstance(y, str):
        raise ValueError(f"y must hold the outcome's values, and not its name. Pass X[{y!r}].")
    if (length := len(y if hasattr(y, "__len__") else np.asarray(y))) != n_rows:
        raise ValueError(f"y has {length} values, and X has {n_rows} rows. Pass one for each row.")


def read_classes(y: Any, weights: Floats | None, declared: Any, target: Hashable) -> Classes:
    """Validate ``y`` as class labels, and return its `Classes`.

    Their order comes from the ``declared`` list, an ordered type or their numbers. Failing those,
    it is the sorted order, with a warning in the result if there are over two labels. Raise
    ValueError if ``y`` is continuous, has missing values, or has one class or too many.
    """
    in_type = None
    if isinstance(y, pd.Categorical) or hasattr(type(y), "to_frame"):  # A Series of any library.
        y = as_series(y)
        in_type = order_of(y)
        y = y.to_numpy()
    values = column_or_1d(y, warn=True)
    _refuse_missing(values)
    if values.dtype == object and not isinstance(values[0], str):
        values = np.array(values.tolist())
    are_bins = isinstance(values[0], pd.Interval)  # As pd.cut gives them.
    if not are_bins and type_of_target(values, input_name="y") not in ("binary", "multiclass"):
        raise ValueError(
            "Unknown label type: y is continuous, and a classifier needs a binary or ordinal "
            "outcome. Use PathRegressor, or cut y into classes."
        )

    labels, places = np.unique(values, return_inverse=True)
    if np.count_nonzero(np.bincount(places, weights)) < 2:
        raise ValueError("y has only one class in the rows used, and at least two are needed.")
    if len(labels) > MAX_CATEGORIES:
        raise ValueError(
            f"y has {len(labels)} classes, and the limit is {MAX_CATEGORIES}. Use PathRegressor."
        )
    return Classes(labels, places, *_orders(labels.tolist(), declared, in_type, target))


def _orders(
    labels: list[Any], declared: Any, in_type: list[Any] | None, target: Hashable
) -> tuple[list[Ints], list[str]]:
    """Return the possible orders of the labels from lowest to highest, and a list of warnings.

    An order is an array of indices into ``labels``. There are two orders if the labels 0, 1, ...
    may be scikit-learn's alphabetical numbering of the ``declared`` texts, and otherwise one. The
    warning is for over two labels whose order is neither stated nor implied.
    """
    as_sorted = np.arange(len(labels))
    identities = keys(labels)
    declared = [] if declared is None or isinstance(declared, str) else list(declared)
    for scale in (keys(declared), keys(in_type or [])):
        if set(identities) <= set(scale):
            return [np.argsort([scale.index(identity) for identity in identities])], []
    if len(labels) == 2 or isinstance(labels[0], pd.Interval):
        return [as_sorted], []
    if numbers := codes(identities):
        orders: list[Ints] = [np.argsort(numbers)]
        # Stacking and cross_val_predict number text labels alphabetically before they pass them on.
        if labels == list(range(len(declared))) and all(
            isinstance(label, str) for label in declared
        ):
            orders.append(np.argsort(np.argsort(declared)))
        return orders, []
    return [as_sorted], [
        f"y has labels with no stated order, so they are fitted as a scale in this one: "
        f"{listing(labels)}. If that is not from lowest to highest, the forecasts suffer. Sort "
        f"them in the path model's categories={as_code({target: labels})}, or make y an ordered "
        "Categorical."
    ]


def read_numbers(y: Any) -> tuple[Floats, list[Hashable] | None]:
    """Return ``y`` as floats (n,) or (n, items), and its column names or None.

    Raise ValueError if ``y`` holds text, or a missing or infinite value.
    """
    _refuse_missing(np.asarray(y))
    try:
        numbers = check_array(y, dtype=float, ensure_2d=False, input_name="y")
    except ValueError as error:
        raise ValueError(
            f"y must hold finite numbers. For labels, use PathClassifier. {error}"
        ) from None
    return numbers, as_table(y).header if is_frame(y) else None


def _refuse_missing(values: np.ndarray) -> None:
    """Raise if ``y`` holds a missing or infinite value."""
    if (is_missing := pd.isna(values)).any():
        raise ValueError(
            f"Input y contains NaN, in {is_missing.sum()} of its values. Leave those rows out: "
            "they can be neither learnt from nor scored."
        )
    if values.dtype.kind == "f" and np.isinf(values).any():
        raise ValueError("Input y contains infinity. Leave those rows out.")


def check_missing_codes(values: np.ndarray, missing_values: Any) -> list[str]:
    """Return a warning if ``y`` holds a missing-value code, unless it has only two values."""
    distinct = pd.unique(values.ravel()).tolist()
    missing = keys(as_codes(missing_values))
    if len(distinct) == 2 or not (held := [v for v in distinct if key(v) in missing]):
        return []
    return [
        f"y holds {listing(held)}, which missing_values takes for no answer. In y it counts as an "
        "answer, as it does for scikit-learn's metrics, and distorts the fit. Leave those rows out."
    ]


def check_non_answers(classes: Classes, declared: Any) -> list[str]:
    """Return a warning if a class like "Don't know" is at an end, and not ``declared`` there."""
    scale = classes.labels[classes.orders[0]].tolist()
    ends = [scale[position] for position in non_answer_ends(keys(scale))]
    stated = [] if isinstance(declared, str | None) else keys(list(declared))
    if len(scale) == 2 or not (ends := [end for end in ends if key(end) not in stated]):
        return []
    return [
        f"y holds {listing(ends)}, which looks like no answer, and counts as an end of its scale. "
        "Leave those rows out or, if it is an answer, declare the target's scale in categories."
    ]


def as_codes_of_rows(y: Any, n_rows: int) -> Ints | None:
    """Factorize ``y`` into integer codes. Return None unless it has one value for each row."""
    try:
        values = np.asarray(y)
        return pd.factorize(values.ravel())[0] if values.size == n_rows == len(values) else None
    except (TypeError, ValueError):  # A path model ignores y, so it may be anything.
        return None


def determines(answers: CodedAnswers, items: Ints, outcome: Ints) -> bool:
    """Return True if the outcome is a function of these ordinal items' sum, beyond chance.

    ``items`` are places among the ``answers``, and ``outcome`` (n,) holds integer codes.

    The result is False if one of the items is continuous.
    """
    if answers.continuous[items].any():
        return False
    given = answers.codes[items]
    rows = (given != MISSING).all(axis=0) & (outcome != MISSING)
    total = given.sum(axis=0)[rows]
    outcome = outcome[rows]
    of_total = np.zeros(answers.sizes[items].sum(), dtype=outcome.dtype)
    of_total[total] = outcome
    if not rows.any() or (of_total[total] != outcome).any():
        return False
    shares = np.bincount(outcome) / len(outcome)
    sizes = np.bincount(total)
    chance = (shares ** sizes[sizes > 0, None]).sum(axis=1).prod()
    return bool(chance * len(answers.codes) < _BY_CHANCE)
