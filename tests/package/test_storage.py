"""What users stored with a release opens in this one, and gives the same figures."""

import copy
import lzma
import pickle
import pickletools

import joblib
import numpy as np
import pytest
from helpers import BLOCKS, PATHS, ROOT, close
from stored import make

import skopls

STORED = {
    (path.name.partition(".")[0], name): entry
    for path in sorted((ROOT / "tests" / "stored").glob("*.xz"))
    for name, entry in pickle.loads(lzma.decompress(path.read_bytes())).items()
}
# The plugged-in LedoitWolf is scikit-learn's own, from an older version.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def assert_holds(found, expected, where=()):
    """Later releases may add tables and columns, but keep the stored ones, in their order."""
    if isinstance(expected, dict):
        assert set(expected) <= set(found), where
        if where and where[-1] != "summary":
            assert [key for key in found if key in expected] == list(expected), where
        for key, value in expected.items():
            assert_holds(found[key], value, (*where, key))
    elif where[-1] == "notes":
        subjects = {note.partition(" ")[0] for note in found}
        # The note on a control without a common scale was wrong.
        assert {note.partition(" ")[0] for note in expected} <= subjects | {"No"}, where
    elif isinstance(expected, list):
        for one, other in zip(found, expected, strict=True):
            assert_holds(one, other, where)
    else:
        assert found == pytest.approx(expected, abs=1e-8, nan_ok=True), where


def by_release(release, name):
    """The first format goes through every migration, so the others can wait for the long tests."""
    return pytest.param(release, name, marks=[pytest.mark.slow] * (release != "format_1"))


@pytest.mark.parametrize(("release", "name"), [by_release(*key) for key in STORED])
def test_a_stored_object_gives_its_figures(release, name):
    expected, stored = STORED[release, name]
    thing = pickle.loads(stored)
    for one in (thing, pickle.loads(pickle.dumps(thing))):
        assert_holds(make.figures(name, one), expected)
        assert repr(one) == repr(thing)
        if hasattr(one, "to_html"):
            assert "<table" in one.to_html()


@pytest.mark.slow
def test_new_fits_and_seeded_draws_equal_the_released_ones():
    things = make.estimators()
    for name, thing in (things | make.results(things)).items():
        expected = STORED["format_1", name][0]
        if name in ("bootstrap", "bootstrap summary"):
            expected = without_corrected(expected)
        assert_holds(make.figures(name, thing), expected)


def without_corrected(figures):
    """In one resample, the release mirrored an item for a Mode B loading of -0.03."""
    return {
        name: without_corrected(value) if name in ("draws", "summary", "intervals") else value
        for name, value in figures.items()
        if not (name in ("htmt", "reliability") and "alpha" not in value and "A" not in value)
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", ["labels", "weights", "unfitted", "polychoric"])
def test_a_stored_estimator_can_be_fitted_again(name):
    stored, X = pickle.loads(STORED["format_1", name][1]), make.DATA.get(name, make.CLEAN)
    fresh = make.estimators()[name]
    assert_holds(make.figures(name, stored.fit(X)), make.figures(name, fresh.fit(X)))


@pytest.mark.parametrize("name", [name for release, name in STORED if release == "format_1"])
def test_new_pickles_have_a_format_and_name_no_private_module(name):
    thing = pickle.loads(STORED["format_1", name][1])
    texts = {text for _, text, _ in pickletools.genops(pickle.dumps(thing)) if type(text) is str}
    assert {text for text in texts if text.startswith("skopls")} <= {"skopls", "skopls.results"}
    assert thing.__getstate__()["_format"] == 6


def test_a_later_format_is_refused():
    later = {"_skopls_value": "Fit", "a_new_field": 1}
    with pytest.raises(ValueError, match=r"format 99.*Upgrade"):
        skopls.PLSPathModel().__setstate__({"_format": 99, "_fit": later})


class Mine(skopls.PLSPathModel):
    pass


@pytest.mark.parametrize("cls", [skopls.PLSPathModel, Mine])
def test_copies_joblib_and_subclasses(cls, tmp_path):
    model = cls(PATHS, BLOCKS).fit(make.CLEAN)
    joblib.dump(model, tmp_path / "model")
    twins = [copy.copy(model), copy.deepcopy(model), joblib.load(tmp_path / "model")]
    for twin in [*twins, pickle.loads(pickle.dumps(model, 2))]:
        assert type(twin) is cls
        close(twin.transform(make.CLEAN), model.transform(make.CLEAN), 0)


def test_editing_an_attribute_does_not_reach_the_fit():
    model = skopls.PLSPathModel(PATHS, BLOCKS).fit(make.CLEAN)
    before = str(model.summary())
    for table in (model.path_coef_, model.correlation_, model.summary().htmt):
        table.iloc[1, 0] = 9.0
    assert str(model.summary()) == before


@pytest.mark.slow
def test_no_labels_are_shared():
    X = make.CLEAN.set_axis([f"r{k}" for k in range(make.N)])
    model = skopls.PLSPathModel(PATHS, BLOCKS).fit(X)
    result = skopls.bootstrap(model, X, n_resamples=5, random_state=0)

    def shown():
        again = skopls.PLSPathModel(PATHS, BLOCKS).fit(X)
        tables = [X, again.weights_, model.path_coef_, result.draws["r2"], result.htmt_plus]
        return [*map(str, tables), str(model.summary()), str(result.summary())]

    before = shown()
    summary = result.summary()
    for table in (
        model.weights_,
        model.predict_indicators(X),
        summary.htmt,
        summary.intervals["r2"],
    ):
        for axis in table.axes:
            axis.rename("renamed", inplace=True)
            if isinstance(axis.values, np.ndarray) and axis.values.flags.writeable:
                axis.values[0] = "renamed"
    summary.intervals["htmt_plus"].index.rename(["x", "y"], inplace=True)
    model.categories_["a1"].reverse()
    assert shown() == before
