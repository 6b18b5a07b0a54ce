"""
When does ordinal PLS matter?
=============================

A simulated survey has a known truth. Here the path from quality to reviewing is 0.6, and the
answers move step by step from the middle of their scales to opposite ends: ever more customers
give quality the top rating, and ever fewer write a review.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls.datasets import make_survey

TRUTH = 0.6
thresholds = np.array([-1.5, -0.5, 0.5, 1.5])
rows = {}
for shift in np.linspace(0, 2, 6):
    survey = make_survey(
        20_000,
        path_coef={"Reviewing": {"Quality": TRUTH}},
        loadings=[0.8, 0.8, 0.7, 0.7],
        thresholds={"Quality": thresholds - shift, "Reviewing": thresholds + shift},
        random_state=0,
    )
    design = survey.path_matrix, survey.blocks
    models = {
        "PLS": PLSPathModel(*design),
        "OPLS": OrdinalPLSPathModel(*design),
        "Stable PLS": PLSPathModel(*design, consistent="stable"),
        "Stable OPLS": OrdinalPLSPathModel(*design, consistent="stable"),
    }
    at_the_top = round(100 * (survey.data["Quality_1"] == 5).mean())
    rows[at_the_top] = {
        name: model.fit(survey.data).path_coef_.loc["Reviewing", "Quality"]
        for name, model in models.items()
    }
estimates = pd.DataFrame.from_dict(rows, orient="index").rename_axis("Top ratings (%)")
print(estimates.round(2))

# %%
# The stable estimators also correct for measurement error. With symmetric answers that is enough,
# and OPLS gains nothing over stable PLS. As the answers pile up, only stable OPLS stays at the
# truth.

ax = estimates.plot(style=["o--", "s--", "o-", "s-"], ylabel="Estimated path", ylim=(0, 0.7))
ax.axhline(TRUTH, color="0.5", linewidth=0.8, zorder=0)
plt.tight_layout()
