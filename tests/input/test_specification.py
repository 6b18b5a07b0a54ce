import numpy as np
import pandas as pd
import pytest
from helpers import BLOCKS, PATHS, close, survey
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skopls import PLSPathModel, bootstrap, compare, plot

DATA = survey()
T = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0]])
LABELLED = pd.DataFrame(T, list(BLOCKS), list(BLOCKS))
POSITIONS = [[0, 1, 2], range(3, 7), np.array([-2, -1])]


@pytest.mark.parametrize(
    ("paths", "blocks", "X"),
    [
        (T, BLOCKS, DATA),
        (T.astype(bool).tolist(), list(BLOCKS.values()), DATA),
        (LABELLED.loc[["C", "A", "B"], ["B", "C", "A"]], BLOCKS, DATA),
        (LABELLED.loc[["B", "C"], ["A", "B"]], BLOCKS, DATA),
        (LABELLED, POSITIONS, DATA),
        (pd.DataFrame(T), POSITIONS, DATA.to_numpy()),
        ({"B": "A", "C": ("B", "A"), "A": []}, dict(zip(BLOCKS, POSITIONS, strict=True)), DATA),
        (T, [[10, 11, 12], [13, 14, 15, 16], [17, 18]], DATA.set_axis(range(10, 19), axis=1)),
        ({1: [0], 2: [0, 1]}, dict(enumerate(BLOCKS.values())), DATA),
    ],
)
def test_every_form_of_a_model(Model, paths, blocks, X):
    model, expected = Model(paths, blocks).fit(X), Model(PATHS, BLOCKS).fit(DATA)
    close(model.summary().paths, expected.summary().paths, 0)
    close(model.transform(X), expected.transform(DATA), 0)


def test_later_frames_need_only_the_named_columns(Model):
    model = Model(PATHS, BLOCKS).fit(DATA.assign(id=0))
    close(model.transform(DATA.iloc[:, ::-1]), model.transform(DATA.assign(id=0)), 0)
    with pytest.raises(ValueError, match="no column 'a2'"):
        model.transform(DATA.drop(columns="a2"))


def test_a_latent_without_neighbours_is_its_first_component(Model):
    for paths, blocks, items in [(None, None, list(DATA)), ({"B": "A"}, BLOCKS, BLOCKS["C"])]:
        model = Model(paths, blocks).fit(DATA)
        values, vectors = np.linalg.eigh(model.correlation_.loc[items, items])
        close(model.weights_.loc[items].iloc[:, -1], np.abs(vectors[:, -1]) / values[-1] ** 0.5)


@pytest.mark.parametrize("scheme", ["centroid", "factorial", "path"])
def test_uncorrelated_neighbours(scheme):
    matrix = pd.DataFrame(np.kron(np.eye(2), [[1, 0.5], [0.5, 1]]))
    model = PLSPathModel([[0, 0], [1, 0]], [[0, 1], [2, 3]], scheme=scheme)
    close(model.fit_correlation(matrix, 50).weights_.sum(axis=1), [3**-0.5] * 4)


@pytest.mark.parametrize(
    ("paths", "blocks"),
    [
        ({"C": "A"}, {"C": "c1", "A": BLOCKS["A"]}),
        ({"B": "a1", "C": "a1"}, {"C": BLOCKS["C"], "a1": BLOCKS["A"], "B": BLOCKS["B"]}),
    ],
)
@pytest.mark.slow
def test_small_models_work_in_every_function(Model, paths, blocks, figures):
    model = Model(paths, blocks).fit(DATA)
    result = bootstrap(model, DATA, n_resamples=20, method="bca", random_state=0)
    assert (result.paths["ci_lower"] > 0).all()
    assert "95% CI" in str(result.summary())
    assert compare({"one": model}, DATA, cv=3, random_state=0).prediction.notna().all(axis=None)
    assert plot.path_diagram(model, bootstrap=result).texts


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"path_matrix": PATHS | {"A": ["C"]}}, r"cycle: (\w) -> .*\1\."),
        ({"path_matrix": {"A": "A"}}, "cycle: A -> A"),
        ({"path_matrix": {"B": "a "}}, r"'a ' \(closest match: 'A'\)"),
        ({"path_matrix": np.zeros((2, 2))}, r"shape \(2, 2\).*\(3, 3\)"),
        ({"path_matrix": T * 0.5}, "0 and 1"),
        ({"path_matrix": "B ~ A"}, "from_syntax"),
        ({"blocks": BLOCKS | {"C": ["c1", "c22"]}}, r"'c22' \(closest match: 'c2'\)"),
        ({"blocks": BLOCKS | {"C": [20]}}, "positions 20"),
        ({"blocks": BLOCKS | {"C": ["a1"]}}, "'a1' more than once"),
        ({"blocks": BLOCKS | {"C": []}}, "block of 'C'"),
        ({"blocks": BLOCKS | {"C": ["A", "c1"]}}, "higher-order"),
        (
            {"path_matrix": {"B": ["A", "c11"]}},
            r"latent variable or column 'c11' \(closest match: 'c1'",
        ),
        ({"path_matrix": {"B": ["A", "c1"]}}, "'c1' more than once"),
        ({"blocks": "a1"}, "blocks must be"),
        ({"modes": "C"}, "modes must be"),
        ({"modes": {"D": "B"}}, "modes names the unknown latent variable 'D'"),
        ({"scheme": "Path"}, "scheme must be one of"),
        ({"correlation": "spearman"}, "correlation must be"),
        ({"deletion": "median"}, "deletion must be"),
        ({"consistent": "yes"}, "consistent must be"),
        ({"max_iter": 0}, "max_iter must be"),
        ({"tol": np.nan}, "tol must be"),
        ({"categories": {"a11": [1, 2]}}, r"'a11'.*categories"),
        ({"categories": {1, 2, 3}}, "categories must be"),
        ({"categories": ["Low", "low"]}, "twice"),
        ({"missing_values": {"a1": {"b": 9}}}, "missing_values must be"),
    ],
)
def test_a_bad_model_fails_at_fit(Model, params, message):
    model = Model(PATHS, BLOCKS).set_params(**params)
    with pytest.raises(ValueError, match=message):
        model.fit(DATA)


@pytest.mark.parametrize("header", ["a1 ", "A1", "\ufeffa1", "\xa0a1"])
def test_a_header_that_nearly_matches_is_shown(Model, header):
    with pytest.raises(ValueError, match="closest match") as caught:
        Model(PATHS, BLOCKS).fit(DATA.rename(columns={"a1": header}))
    assert ascii(header) in str(caught.value)


@pytest.mark.parametrize("matrix", [T.T, LABELLED.T])
def test_an_upper_triangle_fits_as_written_and_warns(Model, matrix):
    with pytest.warns(UserWarning, match="rows are outcomes.*B -> A, C -> A, C -> B"):
        assert Model(matrix, BLOCKS).fit(DATA).path_coef_.loc["A", "B"] > 0


def test_named_blocks_on_an_array(Model):
    with pytest.raises(ValueError, match="set_output"):
        make_pipeline(StandardScaler(), Model(PATHS, BLOCKS)).fit(DATA)


@pytest.mark.filterwarnings("ignore:The correlation")
def test_collinearity_names_the_block_or_the_equation():
    data = DATA.assign(a2=DATA["a1"])
    cases = [
        ({"path_matrix": PATHS, "blocks": BLOCKS, "modes": "B"}, "Mode B block 'A'"),
        ({"path_matrix": PATHS, "blocks": {"A": "a1", "B": "a2", "C": "c1"}}, "equation of 'C'"),
    ]
    for params, message in cases:
        with pytest.raises(ValueError, match=rf"'a1', 'a2' are collinear.* for {message[-3:]}"):
            PLSPathModel(**params).fit(data)
        with pytest.warns(UserWarning, match=f"{message} are nearly collinear"):
            PLSPathModel(**params, correlation="polychoric").fit(data)


def test_no_convergence(Model):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = Model(PATHS, BLOCKS, max_iter=1).fit(DATA)
    assert (model.converged_, model.n_iter_) == (False, 1)
