"""Reports do not depend on the user's matplotlib or pandas settings."""

import matplotlib as mpl
import matplotlib.style
import pandas as pd
from helpers import PAIR, pair

from skopls import PLSPathModel

DATA, (PATHS, BLOCKS) = pair(), PAIR


def test_reports_ignore_the_users_styles():
    summary = (
        PLSPathModel({"忠诚度": ["质量"]}, {"质量": BLOCKS["A"], "忠诚度": BLOCKS["B"]})
        .fit(DATA)
        .summary()
    )
    expected = summary.to_html(), summary.to_latex(), str(summary)
    options = [
        "styler.format.escape",
        "html",
        "styler.latex.hrules",
        False,
        "display.max_colwidth",
        5,
    ]
    with (
        mpl.style.context(["dark_background", {"text.usetex": True, "font.size": 30}]),
        pd.option_context(*options),
    ):
        assert (summary.to_html(), summary.to_latex(), str(summary)) == expected
