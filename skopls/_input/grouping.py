"""Read an argument that sorts the rows into clusters or groups."""

from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Ints
from .labels import is_missing, key
from .missing import MissingCodes
from .survey import Reading, Survey
from .table import Table

_FEW_CLUSTERS = 20


def read_grouping(
    given: Any, table: Table, argument: str, missing_values: Any = None
) -> tuple[Ints, list[Any]]:
    """Return each row's place among the labels, or -1 for a gap; and the labels, in order.

    ``given`` is a column's name, or one label for each row.
    """
    missing = MissingCodes.read(missing_values, table)
    if isinstance(given, str | Integral):
        (position,) = table.locate([given], argument)
        source, codes = table, missing.keys_of(table.names[position])
    else:
        if np.ndim(given) != 1 or len(given) != table.n_rows:
            raise ValueError(
                f"{argument} must be a column's name, or one label for each of the {table.n_rows} "
                f"rows; got shape {np.shape(given)}."
            )
        series = given.to_frame() if hasattr(given, "to_frame") else pd.Series(given).to_frame()
        source, position, codes = Table(series), 0, []
    values, order = source.column(position)
    if isinstance(values, pd.Categorical):
        order = values.categories.tolist()
    index, distinct = pd.factorize(pd.Series(values))
    labels = distinct.tolist()
    kept = [at for at, label in enumerate(labels) if not is_missing(key(label), codes)]
    if order is not None:
        rank = {label: at for at, label in enumerate(order)}
        kept.sort(key=lambda at: rank[labels[at]])
    else:
        kept.sort(
            key=lambda at: (0, labels[at]) if isinstance(labels[at], Real) else (1, str(labels[at]))
        )
    place = np.full(len(labels) + 1, -1)
    place[kept] = np.arange(len(kept))
    shown = (labels[at] for at in kept)
    return place[index], [int(x) if isinstance(x, float) and x.is_integer() else x for x in shown]


def read_clusters(
    clusters: Any, table: Table, survey: Survey, reading: Reading
) -> tuple[Ints | None, list[str]]:
    """Give each row of the survey its cluster's number. Also return a caution if they are few."""
    if clusters is None:
        return None, []
    places = read_grouping(clusters, table, "clusters", reading.missing_values)[0][survey.rows]
    if gaps := (places < 0).sum():
        raise ValueError(
            f"clusters has no label for {gaps} rows. Give each a cluster of its own, or drop them."
        )
    used, numbers = np.unique(places, return_inverse=True)
    if len(used) < 2:
        raise ValueError("clusters holds one cluster, which cannot be resampled. Leave it out.")
    few = f"There are only {len(used)} clusters. Under {_FEW_CLUSTERS} give too narrow intervals."
    return numbers, [few] * (len(used) < _FEW_CLUSTERS)
