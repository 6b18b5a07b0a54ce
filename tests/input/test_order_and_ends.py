"""The checks of a scale's order, and of its ends."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BLOCKS,
    LABELS,
    PAIR,
    PATHS,
    advice,
    as_items,
    close,
    cut,
    pair,
    survey,
    underlying,
    warning_of,
)

from skopls import PLSPathModel, bootstrap, importance_performance, report
from skopls._core.screening.order import BlockTables

DATA = pair()
CONTRADICTED = "contradict the order of their scale"


def recoded(*codes):
    return DATA.map(lambda code: codes[code - 1])


def test_a_hole_among_the_codes_is_checked_in_the_fit(Model):
    message = warning_of(Model(*PAIR), recoded(1, 6, 2, 3, 4), CONTRADICTED)
    assert advice(message, "categories") == {"categories": [1, 2, 3, 4, 6]}
    cured = Model(*PAIR, categories=[1, 6, 2, 3, 4]).fit(recoded(1, 6, 2, 3, 4))
    close(cured.path_coef_, Model(*PAIR).fit(DATA).path_coef_)
    cured.summary()


def test_labels_in_alphabetical_order_are_checked_in_the_fit(Model):
    warning_of(Model(*PAIR, categories=sorted(LABELS)), recoded(*LABELS), CONTRADICTED)


def test_without_a_sign_the_summary_the_analyses_and_the_report_check(Model):
    data = recoded(1, 5, 2, 3, 4)
    model = Model(*PAIR).fit(data)
    with pytest.warns(UserWarning, match=CONTRADICTED):
        assert CONTRADICTED in model.summary().notes[0]
    with pytest.warns(UserWarning, match=CONTRADICTED):
        result = bootstrap(model, data, n_resamples=20, random_state=0)
    assert CONTRADICTED in report(result).notes[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The codes of .* have a hole")
@pytest.mark.parametrize("n", [40, 60, 300, 5000])
def test_answers_in_order_contradict_nothing_despite_a_reversed_item_and_a_hole(n):
    for seed in range(10):
        data = survey(n, seed).assign(a2=lambda frame: 6 - frame["a2"]).replace({3: 4, 4: 5, 5: 6})
        notes = PLSPathModel(PATHS, BLOCKS, modes="equal").fit(data).summary().notes
        assert CONTRADICTED not in " ".join(notes)


def test_a_use_of_extremes_is_no_wrong_order():
    rng = np.random.default_rng(0)
    values = 0.65 * rng.standard_normal((1000, 1)) + 0.76 * rng.standard_normal((1000, 4))
    extremeness = np.exp(rng.standard_normal((1000, 1)))
    data = pd.DataFrame(np.digitize(values * extremeness, [-1.2, -0.4, 0.4, 1.2]) + 1)
    assert CONTRADICTED not in " ".join(PLSPathModel().fit(data).summary().notes)


def test_the_real_surveys_stay_quiet(opls, corp_rep):
    blocks = {name: [f"{name}_{k}" for k in (1, 2, 3)] for name in ("comp", "like", "cusl")}
    model = PLSPathModel({"cusl": ["comp", "like"]}, blocks, missing_values=-99).fit(corp_rep)
    for fitted in (opls, model):
        assert not [n for n in fitted.summary().notes if CONTRADICTED in n or "unusual" in n]


@pytest.mark.parametrize(("end", "scale"), [(0, "0 to 5"), (6, "1 to 6")])
def test_an_end_that_rests_on_one_answer(Model, end, scale):
    data = DATA.assign(a1=DATA["a1"].mask(DATA.index == 0, end))
    model = Model(*PAIR).fit(data)
    (note,) = [note for note in model.summary().notes if scale in note]
    with pytest.warns(UserWarning, match=scale):
        model.performance(data)
    with pytest.warns(UserWarning, match=scale):
        importance_performance(model, data, "B")
    as_missing = Model(*PAIR, **advice(note, "missing_values")).fit(data).performance(data)
    close(as_missing.mean(), Model(*PAIR).fit(DATA).performance(DATA).mean(), 0.1)
    Model(*PAIR, **advice(note, "categories")).fit(data).performance(data)


@pytest.mark.parametrize("data", [pair(6), pair(6) - 1], ids=["1 to 6", "0 to 5"])
def test_an_end_that_many_chose_stays_quiet(data):
    assert "unusual" not in " ".join(PLSPathModel(*PAIR).fit(data).summary().notes)


def test_a_code_in_a_column_that_only_describes_the_sample():
    data = DATA.assign(age=np.where(DATA.index % 8, 20 + DATA.index % 47, -99))
    with pytest.warns(UserWarning, match="-99") as caught:
        report(PLSPathModel(*PAIR).fit(data).summary(), sample=data[["age"]])
    cured = PLSPathModel(*PAIR, **advice(str(caught[0].message), "missing_values")).fit(data)
    mean = report(cured.summary(), sample=data[["age"]]).sample["mean"].dropna()
    close(mean, [data.loc[data["age"] > 0, "age"].mean()])


def test_the_report_says_how_each_control_was_read():
    data = DATA.assign(provider=DATA.index % 4 + 1, age=20 + DATA.index % 47)
    model = PLSPathModel({"B": ["A", "provider", "age"]}, PAIR[1])
    summary = model.fit(data).summary()
    assert "few values (provider) were read as numbers on ordered scales" in summary.methods
    assert "Continuous predictors (age)" in summary.methods
    (note,) = [note for note in summary.notes if "from low to high" in note]
    summary = model.set_params(**advice(note, "categories")).fit(data).summary()
    assert "Groups (provider)" in summary.methods
    assert "few values" not in summary.methods


def test_a_control_may_be_a_count_with_a_rare_end():
    data = DATA.assign(children=DATA["a1"].mask(DATA.index == 0, 0).to_numpy()[::-1])
    model = PLSPathModel({"B": ["A", "children"]}, PAIR[1]).fit(data)
    assert "unusual" not in " ".join(model.summary().notes)


def test_the_order_is_checked_on_the_respondents_that_counts_stand_for():
    table = recoded(1, 5, 2, 3, 4)[["a1", "a2", "a3"]].value_counts().reset_index()
    model = PLSPathModel().fit(table.drop(columns="count"), sample_weight=table["count"])
    with pytest.warns(UserWarning, match=CONTRADICTED):
        model.summary()


def test_every_item_of_a_long_block_is_checked():
    rng = np.random.default_rng(0)
    items = cut(as_items({"A": rng.standard_normal(400)}, rng, [0.8] * 10))
    model = PLSPathModel().fit(items.replace({2: 5, 3: 2, 4: 3, 5: 4}))
    with pytest.warns(UserWarning, match=f"answers to {str(list(items))[1:-1]} contradict"):
        model.summary()


@pytest.mark.parametrize(("n", "is_contradicted"), [(80, False), (1000, True)])
def test_a_small_gain_from_another_order_counts_only_in_a_large_sample(n, is_contradicted):
    answers = cut(underlying(20_000, loading=0.9))[BLOCKS["C"]].replace({3: 4, 4: 5, 5: 3})
    counts = n * pd.crosstab(answers["c1"], answers["c2"], normalize=True).to_numpy()
    assert bool(BlockTables([[0, 1]], counts[None]).contradicted()) == is_contradicted
