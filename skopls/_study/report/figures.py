"""The figures of a report: simple slopes, and one plot for each analysis that has one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, singledispatch
from importlib.util import find_spec
from itertools import groupby
from typing import Any

from ... import plot
from ..._analyses.bootstrap.effects import two_groups
from ..._analyses.bootstrap.result import BootstrapResult, fit_behind
from ..._analyses.groups.result import MultigroupResult
from ..._analyses.importance.result import ImportancePerformance
from ..._analyses.necessity.result import Necessity
from ..._analyses.power.result import PowerAnalysis
from ..._analyses.what_if.result import WhatIf
from ..._messages.effects import ARROW
from ..._summary.factors import FactorSummary
from ..._writers.cells import printable
from ..._writers.document import Plot
from ..._writers.result import Result
from ...plot._estimates import SLOPE_RANGE, draw_slopes, observed_range
from ...plot._style import PLAIN, name_axes, name_rows, wrap_rows
from .display_labels import Labels
from .moderation import readings
from .paragraphs.moderation import slopes_key

_ROW = 0.2  # The height in inches of one row of a plot that lists names.
_MOST_ROWS = 60  # More cannot be read on a page.

# A title, a function that draws on the Axes ``ax``, and the number of rows that it lists, if any.
Figure = tuple[str, Callable[..., Any], int]


def slope_plots(result: BootstrapResult, labels: Labels) -> Iterator[Plot]:
    """Yield a plot of each interaction's simple slopes, with the first factor on the x-axis.

    The factors change places if the first has over two levels, or a group too rare for the axis.
    """
    fit = fit_behind(result)
    for _, of_term in groupby(readings(fit), lambda path: path.term):
        path, *converse = of_term
        groups = two_groups(fit, path.source) if converse else None
        if groups is not None and groups.abs().max() > SLOPE_RANGE[-1]:
            path, groups = converse[0], None  # So rare a group lies beyond the lines.
        source, target, moderator = map(labels.name, path[:3])
        is_quadratic = path.source == path.moderator
        lines = {
            "" if is_quadratic else f"{moderator}: {labels.level(path.moderator, at)}": line
            for at, line in result._lines(*path[:4], SLOPE_RANGE).items()
        }
        draw: Callable[[Any], Any] = partial(
            draw_slopes,
            lines=lines,
            source=source,
            target=target,
            level=result.confidence_level,
            shown=observed_range(fit, path.source)
            if groups is None
            else (groups.min(), groups.max()),
        )
        if groups is not None:
            ticks = {z: str(labels.level(path.source, level)) for level, z in groups.items()}
            draw = partial(_with_groups_on_x, draw, ticks, str(source))
        title = f"{target} against {source}" + ("" if is_quadratic else f", by {moderator}")
        yield Plot(title, "", draw, key=slopes_key(path))


def _with_groups_on_x(
    draw: Callable[..., Any], ticks: dict[float, str], name: str, ax: Any
) -> None:
    """Call ``draw`` on the Axes, then label its x-axis with two groups' ``ticks`` and ``name``."""
    draw(ax)
    ax.set_xticks(list(ticks), list(map(printable, ticks.values())), **PLAIN)
    ax.set_xlabel(printable(name), **PLAIN)


def figures_of(result: Result, labels: Labels) -> Iterator[Plot]:
    """Yield an analysis's plot, if it has one that fits a page and matplotlib is installed."""
    for title, draw, n_rows in _figures(result, labels) if find_spec("matplotlib") else ():
        if n_rows <= _MOST_ROWS:
            yield Plot(title, "", partial(_on_axes, draw), max(Plot.height, 1 + _ROW * n_rows))


def _on_axes(draw: Callable[..., Any], ax: Any) -> None:
    draw(ax=ax)


@singledispatch
def _figures(result: Result, labels: Labels) -> Iterator[Figure]:
    """Yield a result's plots, each as (title, drawing function, number of rows listed)."""
    yield from ()


@_figures.register
def _(result: MultigroupResult, labels: Labels) -> Iterator[Figure]:
    paths, n_lines = wrap_rows(ARROW.join(map(str, k)) for k in labels.table(result.paths).index)
    groups = {labels.level(labels.groups, name): group for name, group in result.bootstraps.items()}

    def draw(ax: Any) -> None:
        plot.path_intervals(groups, ax=ax)
        name_rows(ax, paths, fontsize=8)

    yield "The paths in each group", draw, len(paths) * max(len(groups), 2 * n_lines) // 2


@_figures.register
def _(result: ImportancePerformance, labels: Labels) -> Iterator[Figure]:
    tables = {name: labels.table(getattr(result, name)) for name in ("latents", "intervals")}
    shown = replace(result, **tables, target=labels.name(result.target))
    if result.latents["importance"].notna().any() and shown.latents.index.is_unique:
        yield (
            f"Importance and performance for {shown.target}",
            partial(plot.importance_performance, shown),
            0,
        )


@_figures.register
def _(result: PowerAnalysis, labels: Labels) -> Iterator[Figure]:
    shown = replace(result, power=labels.table(result.power))
    yield "Power by sample size", partial(plot.power_curves, shown), len(result.power)


@_figures.register
def _(result: Necessity, labels: Labels) -> Iterator[Figure]:
    source = result.effects["ce_fdh"].fillna(0).idxmax()
    names = str(labels.name(source)), str(labels.name(result.target))

    def draw(ax: Any) -> None:
        name_axes(plot.ceiling_line(result, source, ax=ax), *names)

    yield f"The largest empty corner: {names[1]} against {names[0]}", draw, 0


@_figures.register
def _(result: WhatIf, labels: Labels) -> Iterator[Figure]:
    moved = result.answers.index[result.answers["change"].abs() > 0]
    if len(moved):
        indicator, _ = moved[-1]  # Blocks are mostly listed from the causes to the outcome.
        name = str(labels.name(indicator))

        def draw(ax: Any) -> None:
            name_axes(plot.answer_shares(result, indicator, ax=ax), name, "Respondents (%)")

        yield f"The answers to {name}, before and after the change", draw, 0


@_figures.register
def _(result: FactorSummary, labels: Labels) -> Iterator[Figure]:
    yield "Scree plot", partial(plot.scree, result), 0
