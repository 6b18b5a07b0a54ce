"""An analysis that refits the model passes on what casts doubt on each refit."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import survey

import skopls
from skopls import PLSPathModel
from skopls._messages.findings import paragraph
from skopls.datasets import make_survey

pytestmark = pytest.mark.slow
BLOCKS = {latent: [f"{latent}{k}" for k in range(3)] for latent in "ABC"}
PATHS = {"B": ["A"], "C": ["A", "B"]}
DRAWN = {"n_resamples": 45, "random_state": 0}
INDISTINCT = "The data cannot tell these latent variables apart"


def overlapping(n=600, seed=0, shared_error=0.3):
    """B and C are one latent variable, and their items also share some of their errors."""
    rng = np.random.default_rng(seed)
    a = rng.normal(size=n)
    b = 0.7 * a + 0.71 * rng.normal(size=n)
    shared = shared_error * rng.normal(size=(3, n))
    parts = {"A": a + 0 * shared, "B": b + shared, "C": b + shared}
    return pd.DataFrame(
        {
            item: part + 0.8 * rng.normal(size=n)
            for latent, items in BLOCKS.items()
            for item, part in zip(items, parts[latent], strict=True)
        }
    )


def model(**options):
    return PLSPathModel(PATHS, BLOCKS, **options)


@cache
def checked(consistent="stable"):
    alternatives = {"corrected": model(consistent=consistent)}
    return skopls.robustness(model(), overlapping(), alternatives=alternatives, **DRAWN)


def caveats(result):
    return str(paragraph(finding for finding in result._paragraph() if finding.is_caveat))


def test_the_notes_hold_a_specifications_caveats_under_its_name():
    own = model(consistent="stable").fit(overlapping()).summary().notes
    for lead in (INDISTINCT, "Paths above 1"):
        (note,) = (note for note in own if note.startswith(lead))
        assert checked().notes.count(f"Under 'corrected': {note}") == 1


def test_a_changed_conclusion_has_the_caveats_of_the_fit_that_changed_it():
    said = caveats(checked())
    assert "A -> C was positive in the main model, but" in said
    assert "In “corrected”, B and C differed by no more than their measurement error" in said
    assert "a path exceeded one in size" in said
    assert "notes" not in said


def test_a_conclusion_that_changes_under_a_sound_fit_has_no_such_caveat():
    alternatives = {"corrected": model(consistent="stable")}
    data = overlapping(shared_error=0)
    said = caveats(skopls.robustness(model(), data, alternatives=alternatives, **DRAWN))
    assert "A -> C was positive in the main model, but" in said
    assert "uncertain" not in said
    assert "In “corrected”" not in said
    assert "A caution" not in said


def test_a_report_states_the_caveat_in_its_chapter_with_the_labels():
    main = skopls.bootstrap(model(), overlapping(), **DRAWN)
    stored = pickle.loads(pickle.dumps(checked()))
    document = skopls.report(main, stored, labels={"B": "Trust"})._whole()
    assert "cautions apply to “corrected”" in " ".join(document.findings)
    assert "Trust and C differed by no more than" in " ".join(document.leads["Robustness"])
    assert sum(INDISTINCT in note and "Trust" in note for note in document.notes) == 1
    assert not document.alerts


def test_the_paragraph_states_an_inadmissible_fit_and_the_notes_give_the_remedy():
    result = checked(consistent=True)
    assert "inadmissible or did not converge in the specification “corrected”" in caveats(result)
    assert "consistent=" not in caveats(result)
    assert sum("solution is inadmissible" in note for note in result._document().notes) >= 1


def against_reversed(data, **options):
    """A specification with these options, in which C runs the other way, so that paths change."""
    reversed_items = [f"r{item}" for item in BLOCKS["C"]]
    data = data.join(-data[BLOCKS["C"]].set_axis(reversed_items, axis="columns"))
    blocks = BLOCKS | {"C": reversed_items} | options.pop("blocks", {})
    other = {"other": PLSPathModel(PATHS, blocks, **options)}
    return skopls.robustness(model(), data, alternatives=other, **DRAWN)


@pytest.mark.parametrize(
    ("block", "options", "limit"),
    [
        (["A0", "A1", "twin"], {"modes": {"A": "B"}}, "had a VIF of 5 or more"),
        (["twin", "opposite"], {}, "half of the items of A loaded each way"),
        (["noise0", "noise1", "noise2"], {}, "A correlated so weakly with all neighbours"),
        (["A0", "A1", "A2", "noise0"], {"consistent": "stable"}, "took an extreme value"),
        (["A0", "A1", "A2", "near"], {"consistent": "stable"}, "one factor did not fit"),
    ],
)
def test_the_paragraph_states_each_caveat_on_the_estimates(block, options, limit):
    data = overlapping()
    noise = np.random.default_rng(1).normal(size=(4, len(data)))
    data = data.assign(
        twin=data["A0"] + 0.2 * noise[3],
        near=data["A0"] + 0.6 * noise[3],
        opposite=-data["A1"],
        **{f"noise{k}": noise[k] for k in range(3)},
    )
    said = caveats(against_reversed(data, blocks={"A": block}, **options))
    assert limit in said
    assert "A caution" not in said


def test_the_paragraph_quotes_a_caveat_that_has_no_wording_of_its_own():
    data = overlapping()
    data["coded"] = data["A0"].round().clip(-2, 2).add(3).mask(data.index < 9, 99)
    result = against_reversed(data, blocks={"A": ["coded", "A1", "A2"]})
    assert "A caution applies to “other”: In 'coded', 99 looks like a code" in caveats(result)


def test_a_caveat_of_the_main_model_is_not_repeated():
    stable = model(consistent="stable")
    result = skopls.robustness(stable, overlapping(), alternatives={"same": stable}, **DRAWN)
    assert sum(INDISTINCT in note for note in result.notes) == 1


def test_sound_specifications_add_no_caveat():
    sound = make_survey(path_coef={"B": {"A": 0.5}}, random_state=0)
    result = skopls.robustness(PLSPathModel(sound.path_matrix, sound.blocks), sound.data, **DRAWN)
    assert not [note for note in result.notes if note.startswith(("Under", "In the test"))]


def test_a_group_has_the_caveats_of_its_own_fit():
    distinct = overlapping(seed=1)
    distinct[BLOCKS["C"]] = overlapping(seed=2)[BLOCKS["C"]] + distinct[BLOCKS["A"]].to_numpy()
    data = pd.concat([overlapping().assign(plan="free"), distinct.assign(plan="paid")])
    result = skopls.multigroup(model(consistent="stable"), data, "plan", n_permutations=5, **DRAWN)
    (note,) = (note for note in result.notes if INDISTINCT in note)
    assert note.startswith("In plan = 'free': ")


@pytest.mark.parametrize(("name", "is_noted"), [("a -> b", True), ("c", False)])
def test_chains_with_the_same_label_are_noted(name, is_noted):
    data = survey()
    blocks = {latent: [item] for latent, item in zip([*"xaby", name], data, strict=False)}
    paths = {"a": ["x"], "b": ["a"], name: ["x"], "y": ["b", name]}
    result = skopls.bootstrap(PLSPathModel(paths, blocks), data, **DRAWN)
    assert any("have the same label" in note for note in result.notes) == is_noted
