"""The path diagram."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._analyses.intervals import BootstrapResult
from .._estimators.door import fit_of
from .._estimators.path_model import PathModel
from .._fit.value import Fit
from .._report.diagram.drawing import draw_diagram
from ._pen import AxesPen
from ._style import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def path_diagram(
    model: PathModel,
    *,
    indicators: bool = False,
    bootstrap: BootstrapResult | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the latents in layers, with path coefficients and R2.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        A fitted model.
    indicators : bool, default=False
        Whether to add the indicators with their loadings.
    bootstrap : BootstrapResult, optional
        The model's bootstrap. Significant paths get stars, and the others dashes.
    ax : Axes, optional
        Where to draw; the text shrinks to fit it. By default, a figure of the diagram's own size.

    Returns
    -------
    Axes
        The diagram.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, datasets, plot
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
    >>> ax = plot.path_diagram(model, indicators=True)
    """
    fit = fit_of(model)
    p_values = None if bootstrap is None else _p_values(bootstrap, fit)
    target = axes(ax, 6, 4)
    draw_diagram(partial(AxesPen, target, ax is None), fit, p_values, indicators=indicators)
    return target


def _p_values(bootstrap: Any, fit: Fit) -> pd.Series:
    """Return the paths' p-values, unless they belong to other estimates."""
    coef = fit.coefficients()
    if isinstance(bootstrap, BootstrapResult):
        paths = bootstrap.paths.reindex(coef.index)
        if np.allclose(paths["estimate"], coef, atol=1e-5):
            return paths["p_value"]
    raise ValueError(
        "bootstrap must be the result of bootstrap(model, X) for this model and its X."
    )
