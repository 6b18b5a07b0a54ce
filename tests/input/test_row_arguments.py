"""Weights, groups and clusters: as columns, as Series, and as IDs that must stay as given."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import PAIR, close, pair, path
from sklearn.model_selection import GroupKFold, KFold

from skopls import PLSPathModel, bootstrap, compare, fit_test, importance_performance, multigroup

DATA = pair().assign(w=np.random.default_rng(0).uniform(0.3, 3, 500), team=np.arange(500) // 5)
DATA["plan"] = DATA.index % 2
SORTED = DATA.sort_values(["b1", "a1"])
SHUFFLED = KFold(2, shuffle=True, random_state=0)
QUICK = {"n_resamples": 5, "random_state": 0}
IDS = 10**17 + DATA["team"].to_numpy()


def by_group(X, groups, model=None):
    return multigroup(model or PLSPathModel(*PAIR), X, groups, n_permutations=20, **QUICK)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("argument", "column", "call"),
    [
        ("sample_weight", "w", lambda m, **k: path(m, SORTED, **k)),
        ("sample_weight", "w", lambda m, **k: m.fit(DATA).score(SORTED, **k)),
        ("sample_weight", "w", lambda m, **k: compare({"m": m}, SORTED, cv=SHUFFLED, **k).cvpat),
        (
            "sample_weight",
            "w",
            lambda m, **k: multigroup(m, SORTED, "plan", n_permutations=2, **QUICK, **k).paths,
        ),
        ("sample_weight", "w", lambda m, **k: importance_performance(m, SORTED, "B", **k).latents),
        ("clusters", "team", lambda m, **k: bootstrap(m, SORTED, **QUICK, **k).paths),
        ("clusters", "team", lambda m, **k: fit_test(m, SORTED, **QUICK, **k).table),
        ("groups", "plan", lambda m, **k: by_group(SORTED, **k).paths),
        ("groups", "team", lambda m, **k: compare({"m": m}, SORTED, cv=GroupKFold(2), **k).cvpat),
    ],
)
def test_a_column_by_name_and_a_series_in_another_order(argument, column, call):
    def result(value):
        return call(PLSPathModel(*PAIR), **{argument: value})

    expected = result(SORTED[column].to_numpy())
    close(result(column), expected)
    close(result(DATA[column].loc[SORTED.index]), expected)
    with pytest.warns(UserWarning, match=rf"{argument}={argument}\.loc\[X\.index\]") as caught:
        result(DATA[column])
    assert len(caught) == 1


def test_weights_cannot_also_be_an_indicator():
    with pytest.raises(ValueError, match="'w', which is also an indicator"):
        PLSPathModel().fit(DATA, sample_weight="w")


@pytest.mark.parametrize(
    "form", ["Int64", "int64 beside floats", "polars", "arrow", "list", "Series"]
)
def test_long_ids_stay_exact(form):
    ids = [None, *IDS[1:].tolist()]
    counts = np.sign(np.arange(500))  # The row without an ID has no weight.
    X, clusters = {
        "Int64": (DATA.assign(team=pd.array(ids, "Int64")), "team"),
        "int64 beside floats": (DATA.assign(team=IDS), "team"),
        "polars": (pl.DataFrame(DATA.to_dict("list") | {"team": ids}), "team"),
        "arrow": (pa.table(DATA.to_dict("list") | {"team": ids}), "team"),
        "list": (DATA, ids),
        "Series": (DATA, pd.Series(ids, dtype="Int64")),
    }[form]
    result = bootstrap(PLSPathModel(*PAIR), X, clusters=clusters, sample_weight=counts, **QUICK)
    assert result.n_clusters == 100


def test_long_ids_stay_exact_as_nominal_levels():
    model = PLSPathModel({"B": ["A", "site"]}, PAIR[1], categories={"site": "nominal"})
    levels = model.fit(DATA.assign(site=10**17 + DATA.index % 3)).summary().level_effects
    assert levels.index.unique("level").tolist() == [10**17 + 1, 10**17 + 2]


def test_long_ids_that_are_floats_warn():
    with pytest.warns(UserWarning, match="IDs may have merged.*dtype=str"):
        bootstrap(PLSPathModel(*PAIR), DATA, clusters=(IDS + 7 * DATA["team"]) * 1.0, **QUICK)


def test_a_code_for_all_columns_spares_a_cluster():
    model = PLSPathModel(*PAIR, missing_values=99)
    assert bootstrap(model, DATA, clusters="team", **QUICK).n_clusters == 100


def test_the_rows_that_a_code_takes_from_groups_are_counted():
    model = PLSPathModel(*PAIR, missing_values=99)
    data = DATA.assign(site=np.array([1, 2, 3, 99])[DATA.index % 4])
    taken = "missing_values took 125 rows with 99 from the groups in 'site'"
    assert taken in " ".join(by_group(data, "site", model).notes)
    model.set_params(path_matrix={"B": ["A", "site"]}, categories={"site": "nominal"})
    assert taken in " ".join(model.fit(data).summary().notes)


def test_a_code_of_the_blocks_takes_no_group():
    data = DATA.assign(site=np.array([1, 2, 3, 99])[DATA.index % 4])
    by_block = PLSPathModel(*PAIR, missing_values={"A": 99, "B": 99})
    assert list(by_group(data, "site", by_block).paths) == [1, 2, 3, 99]


def test_a_large_seed_in_compare():
    one, other = (compare({"m": PLSPathModel(*PAIR)}, DATA, cv=2, random_state=2**40) for _ in "12")
    close(one.cvpat, other.cvpat, 0)


@pytest.mark.parametrize(("rows", "words"), [([7], "1 row,"), ([7, 9], "2 rows, the first")])
def test_the_first_row_without_a_cluster_is_named(rows, words):
    clusters = DATA["team"].mask(DATA.index.isin(rows))
    with pytest.raises(ValueError, match=f"no label for {words} at position 7"):
        bootstrap(PLSPathModel(*PAIR), DATA, clusters=clusters, sample_weight=np.sign(DATA.index))
