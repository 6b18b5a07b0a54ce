"""The same results from a local Dask cluster."""

import pandas as pd
import pytest
from joblib import parallel_config
from sklearn.model_selection import GridSearchCV

from skopls import PLSPathModel, bootstrap, compare

pytestmark = pytest.mark.dask


@pytest.fixture(scope="module")
def client():
    from distributed import Client

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with Client(n_workers=2, **options) as client:
        yield client


def resample(model, data):
    return bootstrap(model, data, n_resamples=300, n_jobs=-1, random_state=0).draws["paths"]


def validate(model, data):
    models = {"PLS": PLSPathModel(model.path_matrix, model.blocks), "OPLS": model}
    return compare(models, data, cv=5, n_jobs=-1, random_state=0).prediction


def search(model, data):
    found = GridSearchCV(model, {"correlation": ["pearson", "polychoric"]}, n_jobs=-1).fit(data)
    return pd.DataFrame(found.cv_results_).filter(like="test_score")


@pytest.mark.parametrize("work", [resample, validate, search])
def test_same_results(client, mobi, opls, work):
    with parallel_config(backend="sequential"):
        expected = work(opls, mobi.data)

    def tasks_run():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = tasks_run()
    with parallel_config(backend="dask"):
        found = work(opls, mobi.data)
    assert tasks_run() > before
    pd.testing.assert_frame_equal(found, expected, rtol=0, atol=1e-12)
