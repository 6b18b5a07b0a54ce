"""
Does skopls reproduce the paper's tables?
=========================================

Cantaluppi (2012, arXiv:1212.5049) fitted PLS and OPLS to the mobile phone survey. This script
computes the paper's Tables 1 and 2, and puts the published figures beside them.
"""

import matplotlib.pyplot as plt
import pandas as pd

from skopls import OrdinalPLSPathModel, PLSPathModel, compare
from skopls.datasets import load_mobile_phone

survey = load_mobile_phone()
RULES = ("mode", "median", "mean")
# The paper's PLS keeps the items' own variances.
models = {"PLS": PLSPathModel(survey.path_matrix, survey.blocks, scale=False)} | {
    rule: OrdinalPLSPathModel(survey.path_matrix, survey.blocks, category_rule=rule)
    for rule in RULES
}
result = compare(models, survey.data, random_state=0)

# %%
# Table 1 has the path coefficients. The three rules for categories share one set of OPLS paths.

published = {
    "PLS": [0.491, 0.545, 0.067, 0.540, 0.153, 0.035, 0.544, 0.201, 0.541, 0.212, 0.466, 0.051],
    "OPLS": [0.584, 0.612, 0.037, 0.596, 0.199, 0.035, 0.517, 0.198, 0.563, 0.261, 0.493, 0.043],
}
paths = result.paths[["PLS", "mode"]].rename(columns={"mode": "OPLS"})
table_1 = pd.concat({"skopls": paths, "paper": pd.DataFrame(published, paths.index)}, axis=1)
print(table_1.round(3))

# %%
# Table 2 has the percentage of the respondents whose OPLS category equals their rounded PLS score,
# or lies within one point of it.

latents = ["Image", "Expectation", "Quality", "Value", "Satisfaction", "Loyalty"]
published_agreement = {
    ("mode", "exact"): [70.0, 71.6, 79.2, 84.4, 71.6, 49.2],
    ("mode", "within_one"): [98.8, 98.0, 100.0, 99.6, 99.2, 89.6],
    ("median", "exact"): [74.8, 75.2, 78.0, 88.0, 70.4, 51.2],
    ("median", "within_one"): [99.2, 98.4, 100.0, 100.0, 99.2, 94.0],
    ("mean", "exact"): [72.8, 77.2, 75.6, 86.8, 71.6, 50.4],
    ("mean", "within_one"): [99.2, 98.4, 100.0, 99.6, 99.6, 90.0],
}
agreement = result.agreement.loc["PLS"].unstack("latent", sort=False).stack(level=0)[latents]
table_2 = pd.concat({"skopls": agreement, "paper": pd.DataFrame(published_agreement, latents).T})
print(table_2.round(1).to_string())

# %%
# Both tables lie on the diagonal.

_, (left, right) = plt.subplots(1, 2, figsize=(8, 3.8), layout="constrained")
left.scatter(table_1["paper"], table_1["skopls"], s=18)
right.scatter(table_2.loc["paper"], table_2.loc["skopls"], s=18)
for ax, title, start in ((left, "Table 1: paths", 0), (right, "Table 2: agreement (%)", 50)):
    ax.axline((start, start), slope=1, color="0.6", linewidth=0.8, zorder=0)
    ax.set(title=title, xlabel="The paper", ylabel="skopls")
