"""Specifications share cached resamples only where those are the same."""

import pytest
from helpers import PAIR, close, pair, with_missing

from skopls import OrdinalPLSPathModel, bootstrap, robustness
from skopls._analyses.resampling.engine import Memo


@pytest.mark.slow
def test_each_correlation_method_has_resamples_of_its_own():
    data = with_missing(pair(n=120), 0.05)
    drawn = {"n_resamples": 6, "random_state": 0}
    result = robustness(OrdinalPLSPathModel(*PAIR), data, **drawn)
    expected = bootstrap(OrdinalPLSPathModel(*PAIR, deletion="em"), data, **drawn)
    close(result.bootstraps["EM"].paths["std_error"], expected.paths["std_error"])


def test_a_cached_call_is_repeated_whenever_any_argument_differs():
    memo = Memo()
    assert [memo.call(pow, *numbers) for numbers in [(2, 3), (3, 3), (2, 4), (2, 3)]] == [
        8,
        27,
        16,
        8,
    ]
