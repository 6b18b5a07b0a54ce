"""
How do I get from unsorted items to a forecast?
===============================================

Suppose that nobody knows which items belong together. A factor analysis can find the blocks, but
if it sees all rows first, the cross-validation that follows is too optimistic. So pass it as
``blocks``, and each fold finds the blocks on its own training rows.
"""

import numpy as np
from sklearn.model_selection import cross_val_score

from skopls import OrdinalFactorAnalysis, OrdinalPLSPathModel, PathClassifier, plot
from skopls.datasets import make_survey

truth = {"Renewal": {"Trust": 0.5, "Price": -0.4, "Habit": 0.3}}
survey = make_survey(
    600,
    path_coef=truth,
    loadings=[0.8, 0.8, 0.7, 0.7],
    exogenous_correlation=0.3,
    thresholds=[-1.2, -0.4, 0.4, 1.2],
    random_state=0,
)
renews = survey.latent["Renewal"] > 0

# Shuffle the items, and hide their blocks behind names such as "q7".
items = np.random.default_rng(0).permutation(survey.data.columns.drop(survey.blocks["Renewal"]))
names = {item: f"q{number}" for number, item in enumerate(items, start=1)}
answers = survey.data[items].rename(columns=names)

# %%
# An anchor is one item whose meaning you know. It gives its factor a name and a direction, so that
# the paths can name that factor in every fold.

anchors = {factor: names[f"{factor}_1"] for factor in truth["Renewal"]}
factors = OrdinalFactorAnalysis(anchors=anchors)
ax = plot.factor_loadings(factors.fit(answers))
for factor, block in factors.blocks_.items():
    print(factor, block)

# %%
# `PathClassifier` puts ``y`` in the place of the outcome's block.

model = OrdinalPLSPathModel({"Renewal": list(anchors)}, blocks=factors)
scores = cross_val_score(PathClassifier(model), answers, renews, scoring="roc_auc")
print(f"Cross-validated AUC: {scores.mean():.2f}")
