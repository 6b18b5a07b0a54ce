"""Draw the README's path diagram."""

from pathlib import Path

from skopls import OrdinalPLSPathModel, bootstrap, plot
from skopls.datasets import load_mobile_phone

survey = load_mobile_phone()
model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
ax = plot.path_diagram(model, bootstrap=bootstrap(model, survey.data, random_state=0))
ax.figure.savefig(Path(__file__).parent.parent / "mobile_phone.png", dpi=130)
