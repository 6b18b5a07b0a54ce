"""The indicators in a path diagram: stacked in rows, each on a tooth from a common stem."""

import numpy as np

from ..._core.arrays import Floats
from ..._fit.fit import Fit
from .canvas import THIN, WHITE, Canvas, figure_text, half_size
from .geometry import Layout

MEASUREMENT_HEAD = 6
# Font sizes and lengths, in points.
_ITEM = 8.0
_LOADING = 7.5
_ROW = 14.0
_STEM = 10.0
_TOOTH = 37.0


def stack_sizes(fit: Fit, items: list[str]) -> Floats:
    """Return the half-sizes (m, 2) of the stacks of indicators; 0 where there is none to draw."""
    sizes = np.zeros((len(fit.latents), 2))
    for latent in np.flatnonzero(~fit.structure.higher & ~fit.is_observed):
        block = fit.structure.blocks[latent]
        widest = max(half_size(items[item], _ITEM)[0] for item in block)
        sizes[latent] = widest + 3 + (_TOOTH + _STEM) / 2, (_STEM + _ROW * len(block)) / 2
    return sizes


def draw_indicators(
    canvas: Canvas, fit: Fit, latent: int, items: list[str], layout: Layout, shape: int
) -> None:
    """Stack a latent's indicators on a stem: arrows to them with loadings, or from with weights."""
    block = fit.structure.blocks[latent]
    formative = fit.structure.mode_b[latent]
    centre = layout.centres[shape]
    node = layout.nodes[shape]
    side = layout.sides[shape]
    x, y = layout.boxes()[0][len(layout.nodes) + shape]
    half_width = layout.stacks[shape, 0]
    toward = side[0] or 1  # The teeth point this way.
    teeth = y - 3 + _ROW * ((len(block) - 1) / 2 - np.arange(len(block)))
    stem = x - toward * (half_width - _STEM)
    near = stem + toward * _TOOTH
    far = x + toward * half_width
    if side[0]:
        joint = np.array([stem, centre[1]])
        rim = centre + side * node
    else:  # Once past the loadings, the stem goes on to the rim, slanting if the names are wide.
        across = max((stem - centre[0]) / node[0], -0.8)
        joint = np.array([stem, teeth[-1] if side[1] > 0 else teeth[0] + 10])
        rim = centre + node * [across, side[1] * np.sqrt(1 - across**2)]
    ends = np.append(teeth, joint[1])
    canvas.arrow(np.linspace([stem, ends.min()], [stem, ends.max()], 3), 0)
    canvas.arrow(np.linspace(joint, rim, 3), MEASUREMENT_HEAD if formative else 0)
    half = np.array([abs(far - near), _ROW - 3]) / 2
    for item, tooth in zip(block, teeth, strict=True):
        canvas.arrow(np.linspace([stem, tooth], [near, tooth], 3), 0 if formative else 5)
        figure = figure_text((fit.by_column.weights if formative else fit.by_column.loadings)[item])
        canvas.text(np.array([(stem + near) / 2 - toward, tooth + 5]), figure, _LOADING)
        middle = np.array([(near + far) / 2, tooth + 2])
        canvas.rectangle(middle, half, WHITE, THIN)
        canvas.text(middle, items[item], _ITEM)
