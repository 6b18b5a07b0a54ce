"""
Which path matrix forecasts best?
=================================

`GridSearchCV` can choose among path matrices, and between Pearson and polychoric correlations. It
needs `q2_scorer` for that, which rates every candidate on the same items. A model's own ``score``
averages over its own outcomes, so it would favour a candidate that forecasts only the easy ones.
"""

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV, KFold

from skopls import OrdinalPLSPathModel, q2_scorer
from skopls.datasets import load_mobile_phone

survey = load_mobile_phone()
names = list(survey.blocks)

# %%
# The candidates keep the order of the latent variables, because forecasts cannot tell which way a
# path runs. Each is a dict from an outcome to its predictors, or a matrix whose rows are outcomes.

revised = survey.path_matrix.copy()
revised.loc["Quality", "Image"] = 1
candidates = {
    "No paths": None,
    "Image drives all": {name: ["Image"] for name in names[1:]},
    "One chain": {name: [names[k]] for k, name in enumerate(names[1:])},
    "Published": survey.path_matrix,
    "Published, and Image → Quality": revised,
    "All paths": {name: names[: k + 1] for k, name in enumerate(names[1:])},
}
grid = {"path_matrix": list(candidates.values()), "correlation": ["pearson", "polychoric"]}
search = GridSearchCV(
    OrdinalPLSPathModel(blocks=survey.blocks),
    grid,
    scoring=q2_scorer(),
    cv=KFold(5, shuffle=True, random_state=0),
).fit(survey.data)

# The search varies its parameters in alphabetical order, with the last one fastest.
q2 = pd.DataFrame(
    search.cv_results_["mean_test_score"].reshape(2, -1).T, list(candidates), grid["correlation"]
)
print(q2.round(3))

# %%
# The published model trails even one in which image alone drives everything, since it gives image
# no direct path to quality. With that one path added, it forecasts as well as all 21 paths do. A
# needless path costs almost nothing in Q², so of two models that are close, take the smaller.

q2.plot.barh(xlabel="Cross-validated Q², averaged over all 24 items")
plt.tight_layout()
