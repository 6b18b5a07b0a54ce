"""
How do PLS and OPLS differ on a real survey?
============================================

250 customers rated their mobile network on 24 items from 1 to 10 (Tenenhaus, Esposito Vinzi,
Chatelin and Lauro 2005). Ordinary PLS takes those ratings as measurements, and ordinal PLS (OPLS)
takes them as ordered categories. This script fits both, as Cantaluppi (2012) did.
"""

import pandas as pd

from skopls import OrdinalPLSPathModel, PLSPathModel, compare, plot
from skopls.datasets import load_mobile_phone

survey = load_mobile_phone()
models = {
    "PLS": PLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data),
    "OPLS": OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data),
}

# %%
# `compare` puts the paths side by side. Most of them are stronger under OPLS.

comparison = compare(models, survey.data, random_state=0)
print(comparison.paths.round(3))

# %%
# So every outcome has a higher R², the share of its variance that is explained.

print(pd.DataFrame({name: model.r2_ for name, model in models.items()}).round(3))

# %%
# Stronger paths do not mean better forecasts. The cross-validated Q² of the items is nearly the
# same under both.

print(comparison.prediction["q2"].groupby("model").mean()[list(models)].round(3))

# %%
# ``predict`` gives each respondent a category on each latent variable, on the answers' own scale.
# The plot shows how the OPLS categories of satisfaction follow the PLS scores.

print(models["OPLS"].predict(survey.data.head(), as_frame=True).to_string())
ax = plot.score_comparison(models, survey.data, "Satisfaction")
