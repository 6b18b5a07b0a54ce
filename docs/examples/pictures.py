"""Make the pictures of the README, and those of the manual by its pages' own code."""

import re
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

from skopls import OrdinalPLSPathModel, bootstrap, plot
from skopls.datasets import load_mobile_phone

docs = Path(__file__).resolve().parent.parent
survey = load_mobile_phone()
model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
plot.path_diagram(model, bootstrap=bootstrap(model, survey.data, random_state=0))
plt.savefig(docs / "mobile_phone.png", dpi=130)

with TemporaryDirectory() as folder, chdir(folder):
    for name in ("study.md", "planning.md", "tracking.md"):
        page = (docs / name).read_text(encoding="utf-8")
        exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    for picture in Path().glob("*.png"):
        shutil.copy(picture, docs)
