import gc
import os
import sys

# Small matrices are slower on several threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from seminr.datasets import load_corp_rep

from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls._messages.message import Message
from skopls.datasets import load_mobile_phone

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=15,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


WRITERS = ("skopls._writers.", "skopls._study.command.")


def format_unless_it_loses_parts(message, form):
    """Fail where the package's own f-string would turn a name or a remedy into plain text."""
    caller = sys._getframe(1).f_globals["__name__"]
    is_plain = all(isinstance(part, str) for part in message.parts) and not message.weight
    assert is_plain or not caller.startswith("skopls.") or caller.startswith(WRITERS), message
    return format(str(message), form)


Message.__format__ = format_unless_it_loses_parts


def pytest_collection_finish():
    gc.freeze()  # Or each of the collector's rounds would walk through all that is imported.


@pytest.fixture(scope="session")
def mobi():
    return load_mobile_phone()


@pytest.fixture(scope="session")
def corp_rep():
    """Hair, Hult, Ringle and Sarstedt's (2017) survey, with -99 for no answer."""
    data = load_corp_rep()
    return pd.DataFrame(data.values, columns=list(data.columns))


@pytest.fixture(scope="session")
def opls(mobi):
    return OrdinalPLSPathModel(mobi.path_matrix, mobi.blocks).fit(mobi.data)


@pytest.fixture(params=[PLSPathModel, OrdinalPLSPathModel], ids=["pls", "opls"])
def Model(request):
    return request.param


@pytest.fixture
def figures():
    import matplotlib.pyplot as plt

    yield plt
    plt.close("all")


@pytest.fixture
def saved(tmp_path):
    def save(content, name="survey.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
