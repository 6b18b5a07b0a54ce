"""
How do I use the latent scores in a pipeline?
=============================================

A path model is a transformer: it turns many answers into one score for each latent variable. Here
those scores feed a logistic regression, which predicts whether a customer of a mobile network
would recommend it.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skopls import OrdinalPLSPathModel
from skopls.datasets import load_mobile_phone

survey = load_mobile_phone()
recommends = survey.data["CUSL3"] >= 8

# The block on loyalty holds the outcome, so the model must not see it.
blocks = {name: items for name, items in survey.blocks.items() if name != "Loyalty"}
paths = survey.path_matrix.drop(index="Loyalty", columns="Loyalty")

# %%
# Real respondents skip whole pages. To show that, a tenth of the rows lose their answers on value.
# With ``empty_blocks="expected"`` such a row gets the score that its other answers suggest, where
# the default NaN would stop the logistic regression.

answers = survey.data.astype(float)
skipped = np.random.default_rng(0).random(len(answers)) < 0.1
answers.loc[skipped, blocks["Value"]] = np.nan

pipeline = make_pipeline(
    OrdinalPLSPathModel(paths, blocks, empty_blocks="expected"), LogisticRegression()
)
scores = cross_val_score(pipeline, answers, recommends, scoring="roc_auc")
print(f"Cross-validated AUC: {scores.mean():.2f}")

# %%
# Each fold estimates the weights anew, so no test row shapes its own scores. The regression's
# coefficients are named after the latent variables. Each holds the other scores fixed, so quality,
# which overlaps strongly with satisfaction, can get a negative one.

pipeline.fit(answers, recommends)
coefficients = pd.Series(pipeline[-1].coef_[0], pipeline[0].get_feature_names_out())
coefficients.sort_values().plot.barh(xlabel="Log odds of recommending, for one unit of the score")
plt.tight_layout()
