"""The public function that draws the path diagram, and the checks of its options."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analyses.bootstrap.result import BootstrapResult
from .._core.arrays import Floats
from .._estimators.access import fit_of
from .._estimators.path_model import PathModel
from .._fit.fit import Fit, only_predicts
from .._input.model.paths import as_list, locate_latents
from .._messages.lists import listing, with_matches
from .._writers.diagram.drawing import Tests, draw_diagram
from .._writers.pictures import check_font
from ._style import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def path_diagram(
    model: PathModel,
    *,
    indicators: bool = False,
    bootstrap: BootstrapResult | None = None,
    positions: Mapping[Any, tuple[float, float]] | None = None,
    labels: Mapping[Any, str] | None = None,
    hide: Iterable[Hashable] | None = None,
    font: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the path diagram of a fitted model, with its path coefficients and R².

    Latent variables are ellipses, and observed ones rectangles. A higher-order latent variable
    shares a tinted area with its dimensions.

    Parameters
    ----------
    model : PLSPathModel or OrdinalPLSPathModel
        A fitted model.
    indicators : bool, default=False
        Whether to add the indicators with their loadings, or with their weights under the modes
        ``"B"`` and ``"composite"``.
    bootstrap : BootstrapResult, optional
        The model's bootstrap. A path whose interval holds 0 is dashed, and the others get the stars
        of their ``interval_p_value``. A nominal column goes by its joint test.
    positions : dict, optional
        ``{latent: (x, y)}`` for every latent variable shown, in any units, with y upward. Each
        axis is stretched until nothing collides.
    labels : dict, optional
        The text to show for a latent variable or an indicator, in place of its name.
    hide : list, optional
        Predictors to leave out, such as controls. The key names them, and R2 still counts them.
    font : str, optional
        An installed font for all texts, such as one that has the characters of Chinese labels.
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
    tests = None if bootstrap is None else _tests(bootstrap, fit)
    options = diagram_options(fit, indicators, positions, labels, hide, font)
    target = axes(ax, 6, 4)
    draw_diagram(target, fit, tests, **options, own_figure=ax is None)
    return target


def diagram_options(
    fit: Fit,
    indicators: Any = False,
    positions: Any = None,
    labels: Any = None,
    hide: Any = None,
    font: Any = None,
) -> dict[str, Any]:
    """Check the options of `path_diagram`, and return them as `draw_diagram` takes them."""
    if not all(isinstance(given, Mapping | None) for given in (positions, labels)):
        raise TypeError("positions and labels must each be a dict, by the model's names.")
    if isinstance(indicators, str):
        raise ValueError(f"indicators must be true or false, without quotes; got {indicators!r}.")
    check_font(font)
    known = [*fit.latents, *fit.items]
    if unknown := [name for name in labels or () if name not in known]:
        names = with_matches(unknown, known)
        raise ValueError(f"labels names {names}, which is not in the model.")
    hidden = _hidden(hide, fit)
    points = None if positions is None else _points(positions, fit, hidden)
    return {
        "indicators": bool(indicators),
        "points": points,
        "texts": labels,
        "hide": hidden,
        "font": font,
    }


def _hidden(hide: Any, fit: Fit) -> list[Hashable]:
    """Check the option ``hide``, and return the latent variables that it names.

    Raise ValueError for a name that is unknown, is an outcome, is in an interaction, or is or has a
    dimension.
    """
    latents = locate_latents(list(dict.fromkeys(as_list(hide))), fit.latents, "hide")
    allowed = only_predicts(fit.structure)
    if needed := [fit.latents[latent] for latent in latents if not allowed[latent]]:
        raise ValueError(
            f"hide cannot leave out {listing(needed)}. It takes predictors that are no outcome, "
            "are in no interaction, and neither are nor have dimensions."
        )
    return [fit.latents[latent] for latent in latents]


def _points(positions: Mapping[Any, Any], fit: Fit, hidden: list[Hashable]) -> Floats:
    """Check the option ``positions``, and return the coordinates as an array (n_shown, 2)."""
    shown = [name for name in fit.latents if name not in hidden]
    locate_latents(list(positions), fit.latents, "positions")
    if absent := [name for name in shown if name not in positions]:
        raise ValueError(f"positions lacks {listing(absent)}. Give each its (x, y).")
    try:
        points = np.array([positions[name] for name in shown], dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if (
        points.shape != (len(shown), 2)
        or not np.isfinite(points).all()
        or len(np.unique(points, axis=0)) < len(points)
    ):
        raise ValueError(
            "positions must give each latent variable its own pair of numbers, such as (0, 1)."
        )
    return points


def _tests(bootstrap: Any, fit: Fit) -> Tests:
    """Return the bootstrap's p-values, or raise an error if it is of another model or sample."""
    coef = fit.coefficients()
    if isinstance(bootstrap, BootstrapResult):
        paths = bootstrap.paths.reindex(coef.index)
        if np.allclose(paths["estimate"], coef, atol=1e-5):
            return Tests.of(paths, bootstrap.confidence_level, bootstrap._p_floors)
    raise ValueError(
        "bootstrap must be the result of bootstrap(model, X) for this model and its X."
    )
