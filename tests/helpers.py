"""Reference figures, and a small simulated survey."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri

from skopls import PLSPathModel
from skopls._core.inference.resampling import Population

ROOT = Path(__file__).parent.parent
BLOCKS = {"A": ["a1", "a2", "a3"], "B": ["b1", "b2", "b3", "b4"], "C": ["c1", "c2"]}
PATHS = {"B": ["A"], "C": ["A", "B"]}
PAIR = {"B": ["A"]}, {"A": ["a1", "a2", "a3"], "B": ["b1", "b2", "b3"]}
CUTS = [-1.2, -0.4, 0.4, 1.2]
LABELS = ["Strongly disagree", "Disagree", "Neither", "Agree", "Strongly agree"]


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def underlying(n=300, seed=0, loading=0.75):
    """Standard normal items. The true paths are A -> B 0.5, A -> C 0 and B -> C 0.6."""
    rng = np.random.default_rng(seed)
    latents = {"A": rng.standard_normal(n)}
    latents["B"] = 0.5 * latents["A"] + 0.75**0.5 * rng.standard_normal(n)
    latents["C"] = 0.6 * latents["B"] + 0.8 * rng.standard_normal(n)
    noise = (1 - loading**2) ** 0.5
    return pd.DataFrame(
        {
            item: loading * latents[latent] + noise * rng.standard_normal(n)
            for latent, items in BLOCKS.items()
            for item in items
        }
    )


def cut(values, cuts=CUTS):
    return values.apply(lambda column: np.digitize(column, cuts) + 1)


def cuts_of(answers):
    """An item's thresholds, from minus to plus infinity."""
    below = answers.value_counts().sort_index().cumsum() / answers.count()
    return ndtri(np.append(0, below))


def survey(n=300, seed=0):
    return cut(underlying(n, seed))


def pair(points=5, n=500, seed=0, shift=0.0):
    """Answers from 1 to the two blocks of PAIR, with evenly spaced thresholds."""
    values = underlying(n, seed, 0.8).iloc[:, :6] + shift
    return cut(values, np.linspace(-2, 2, points + 1)[1:-1])


def path(model, X, **options):
    return model.fit(X, **options).path_coef_.loc["B", "A"]


def warning_of(model, X, match, **options):
    """The text of a fit's only warning."""
    with pytest.warns(UserWarning, match=match) as caught:
        model.fit(X, **options)
    (only,) = caught
    return str(only.message)


def advice(message, name):
    """The first argument of this name in a message, as a user would paste it."""
    start = re.search(rf"{name}=[\[{{]", message).start()
    ends = (match.end() for match in re.finditer(r"[\]}]", message) if match.end() > start)
    texts = (message[start:end] for end in ends)
    whole = next(t for t in texts if len(re.findall(r"[\[{]", t)) == len(re.findall(r"[\]}]", t)))
    return eval(f"dict({whole})")


def with_missing(data, share=0.1, seed=0):
    return data.mask(np.random.default_rng(seed).random(data.shape) < share)


def places(model, X):
    """Categories as their places on the scale, whatever the codes."""
    return model.predict(X, as_frame=True).apply(lambda column: column.cat.codes).to_numpy()


def close(actual, expected, tolerance=1e-9):
    assert_allclose(np.asarray(actual, float), np.asarray(expected, float), rtol=0, atol=tolerance)


def assert_same(model, X, clean_model, clean):
    """The same estimates, scores, categories and forecasts as the clean data give."""
    close(model.path_coef_, clean_model.path_coef_)
    close(model.weights_, clean_model.weights_)
    close(model.transform(X), clean_model.transform(clean))
    close(places(model, X), places(clean_model, clean))
    close(model.score(X), clean_model.score(clean))
    close(*(np.corrcoef(m.predict_indicators(d).T) for m, d in [(model, X), (clean_model, clean)]))


def as_items(latents, rng, loadings=(0.7, 0.75, 0.8, 0.85)):
    """Continuous items of standardized latents: a1, a2, ... for A."""
    return pd.DataFrame(
        {
            f"{name.lower()}{number}": loading * latent
            + (1 - loading**2) ** 0.5 * rng.standard_normal(len(latent))
            for name, latent in latents.items()
            for number, loading in enumerate(loadings, start=1)
        }
    )


def blocks_of(names, size=4):
    return {name: [f"{name.lower()}{number}" for number in range(1, size + 1)] for name in names}


def complete(corp_rep, peer):
    """The rows that a peer's figures are of."""
    items = [item for block in peer["blocks"].values() for item in block]
    return corp_rep[(corp_rep[items] != -99).all(axis=1)]


def reputation_study(corp_rep):
    """The model and the rows on which the peers' copulas, segments, corners and tetrads rest."""
    peer = reference("copula_corp_rep")
    model = PLSPathModel(peer["path_matrix"], peer["blocks"], modes=peer["modes"], scheme="path")
    return model, complete(corp_rep, peer)


def assert_nested(table, expected, tolerance):
    """Compare a Series by (outer key, inner key) with a peer's nested figures."""
    pairs = {(a, b): value for a, inner in expected.items() for b, value in inner.items()}
    close([table[pair] for pair in pairs], list(pairs.values()), tolerance)


def rows_drawn(seed, number, n_rows=300):
    """The rows of one of a bootstrap's resamples."""
    counts = Population(np.ones(n_rows), None).resamples(seed, range(number, number + 1))[0]
    return np.repeat(np.arange(n_rows), counts.astype(int))


def workbook(path, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append([None if pd.isna(cell) else cell for cell in row])
    book.save(path)
    return path
