"""
How do I plug in my own correlation?
====================================

A path model needs only a correlation matrix. Any estimator that has ``fit`` and then
``correlation_`` can supply it. This one gives Spearman's rank correlations.
"""

from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from skopls import PLSPathModel, bootstrap, plot
from skopls.datasets import load_mobile_phone


class Spearman(BaseEstimator):
    """Spearman's rank correlations, each from the rows that answer both items."""

    def fit(self, X: np.ndarray, y: None = None) -> Self:
        """Correlate the answers, which arrive as ordered numbers with NaN for a missing one."""
        self.correlation_ = pd.DataFrame(X).corr(method="spearman").to_numpy()
        return self


# %%
# The plug-in is cloned and fitted again in every resample, so its intervals need no further code.

survey = load_mobile_phone()
correlations = {"Pearson": "pearson", "Spearman": Spearman(), "Polychoric": "polychoric"}
results = {
    name: bootstrap(
        PLSPathModel(survey.path_matrix, survey.blocks, correlation=correlation),
        survey.data,
        n_resamples=200,
        random_state=0,
    )
    for name, correlation in correlations.items()
}
print(pd.DataFrame({name: result.paths["estimate"] for name, result in results.items()}).round(2))
ax = plot.path_intervals(results)

# %%
# If your matrix estimates the correlations of normal variables under the answers, as polychorics
# do, give the class the attribute ``underlying = True``. Scores, categories and forecasts then
# treat each answer as a range of such a variable.
