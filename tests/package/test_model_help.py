"""What `help` and a notebook show of the two path models."""

import inspect
import pydoc
import re
import typing

import pytest
import sklearn
from helpers import BLOCKS, PATHS, survey

import skopls
from skopls import PLSPathModel
from skopls._estimators import path_model

DATA = survey()


def entries(Model, heading):
    section = Model.__doc__.split(f"{heading}\n{'-' * len(heading)}\n")[1].split("\n---")[0]
    return re.findall(r"^(\w+) : .*\n    \S", section, flags=re.MULTILINE)


def test_every_parameter_is_documented_in_order(Model):
    assert entries(Model, "Parameters") == list(inspect.signature(Model).parameters)


def test_each_class_documents_its_own_default_correlation(Model):
    assert f'or estimator, default="{Model().correlation}"' in Model.__doc__


def test_every_fitted_attribute_is_documented(Model):
    model = Model(PATHS, BLOCKS).fit(DATA)
    fitted = {name for name in dir(model) if name.endswith("_") and not name.startswith("_")}
    assert set(entries(Model, "Attributes")) == fitted


def test_the_signature_fits_a_few_lines(Model):
    assert len(str(inspect.signature(Model))) < 400


@pytest.mark.parametrize("module", [skopls, skopls.datasets, skopls.plot, skopls.results])
def test_help_writes_out_no_type_alias(module):
    for name in module.__all__:
        if not inspect.ismodule(public := getattr(module, name)):
            assert "numpy._typing" not in pydoc.plaintext.document(public), name


def test_the_annotations_can_still_be_read():
    assert typing.get_type_hints(skopls.bootstrap)["n_resamples"] is int


@pytest.mark.slow
def test_a_notebook_shows_the_diagram_of_a_fitted_model():
    model = PLSPathModel(PATHS, BLOCKS).fit(DATA)
    html = model._repr_mimebundle_()["text/html"]
    assert "sk-top-container" in html
    assert f"{model.path_coef_.loc['B', 'A']:.3f}" in html.partition("<svg")[2]


def test_an_unfitted_model_has_no_diagram():
    assert "figure_1" not in PLSPathModel(PATHS, BLOCKS)._repr_html_()


def test_without_matplotlib_a_notebook_shows_the_view_of_scikit_learn(monkeypatch):
    monkeypatch.setattr(path_model, "find_spec", lambda name: None)
    assert "figure_1" not in PLSPathModel(PATHS, BLOCKS).fit(DATA)._repr_html_()


def test_display_as_text_is_respected():
    model = PLSPathModel(PATHS, BLOCKS).fit(DATA)
    with sklearn.config_context(display="text"):
        assert list(model._repr_mimebundle_()) == ["text/plain"]
        assert not hasattr(model, "_repr_html_")
