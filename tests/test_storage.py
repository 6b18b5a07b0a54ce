"""What users stored with a release opens in this one, and gives the same figures."""

import lzma
import pickle

import pytest
from helpers import ROOT
from stored import make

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
        assert {note.partition(" ")[0] for note in expected} <= subjects, where
    elif isinstance(expected, list):
        for one, other in zip(found, expected, strict=True):
            assert_holds(one, other, where)
    else:
        assert found == pytest.approx(expected, abs=1e-8, nan_ok=True), where


@pytest.mark.parametrize(("release", "name"), STORED)
def test_a_stored_object_gives_its_figures(release, name):
    expected, stored = STORED[release, name]
    thing = pickle.loads(stored)
    for copy in (thing, pickle.loads(pickle.dumps(thing))):
        assert_holds(make.figures(name, copy), expected)
        assert repr(copy) == repr(thing)
        if hasattr(copy, "to_html"):
            assert "<table" in copy.to_html()


def test_new_fits_and_seeded_draws_equal_the_released_ones():
    things = make.estimators()
    for name, thing in (things | make.results(things)).items():
        assert_holds(make.figures(name, thing), STORED["format_1", name][0])


@pytest.mark.parametrize("name", ["labels", "weights", "unfitted", "polychoric"])
def test_a_stored_estimator_can_be_fitted_again(name):
    stored, X = pickle.loads(STORED["format_1", name][1]), make.DATA.get(name, make.CLEAN)
    fresh = make.estimators()[name]
    assert_holds(make.figures(name, stored.fit(X)), make.figures(name, fresh.fit(X)))
