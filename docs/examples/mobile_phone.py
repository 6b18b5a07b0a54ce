"""PLS beside ordinal PLS on the mobile phone survey, as in Cantaluppi (2012)."""

import pandas as pd

from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls.datasets import load_mobile_phone

survey = load_mobile_phone()
models = {
    # The paper's PLS keeps the items' own variances.
    "PLS": PLSPathModel(survey.path_matrix, survey.blocks, scale=False).fit(survey.data),
    "OPLS": OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data),
}

paths = pd.DataFrame({name: model.summary().paths["estimate"] for name, model in models.items()})
print("Path coefficients", paths.round(3).reset_index().to_string(index=False), sep="\n")

r2 = pd.DataFrame({name: model.r2_ for name, model in models.items()})
print("\nExplained variance", r2.round(3), sep="\n")

for name, model in models.items():
    categories = model.predict(survey.data.head(), as_frame=True)
    print(f"\n{name} categories of the first respondents", categories.to_string(), sep="\n")
