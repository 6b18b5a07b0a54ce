"""The groups that are compared: their rows, their own fits and their bootstraps."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._core.arrays import Ints
from ..._core.inference.resampling import Population
from ..._fit.procedure import FitContext, fit_rows
from ..._input.frames.rows import Grouping
from ..._input.parameters import derive_seed
from ..._messages.lists import join, listing
from ..._messages.message import say, text_of, within
from ..bootstrap.analysis import Request, bootstrap_of
from ..bootstrap.result import BootstrapResult
from ..resampling.linearization import can_linearize
from ..run import Run

_MAX_GROUPS = 50  # Every pair of groups is permuted, and a column with more labels is likely an ID.
_MIN_ROWS = 10  # Fewer rows give no usable correlation.
# In groups of this size, linearized tests still hold their level. Smaller ones were not studied.
FEWEST_TO_LINEARIZE = 50


@dataclass(frozen=True)
class Group:
    """One group of respondents, with its own fit."""

    name: Hashable
    title: str  # As a sentence names it, such as "plan = 'free'".
    rows: Ints  # Its rows' positions among those of the pooled fit.
    run: Run  # Of its own fit, with its own clusters.

    @property
    def fit_context(self) -> FitContext:
        """The group's fit, with the answers and settings that it came from."""
        return self.run.fit_context

    @property
    def population(self) -> Population:
        """The group's rows with their weights and clusters, from which resamples are drawn."""
        return self.run.population

    @property
    def is_too_small_to_linearize(self) -> bool:
        """Whether the model could be linearized, but the group has too few respondents for it."""
        return can_linearize(self.fit_context) and self.run.fit.n_samples < FEWEST_TO_LINEARIZE


def check_group_count(labels: list[Any]) -> None:
    """Raise a ValueError if there are fewer than two groups, or too many to compare."""
    if len(labels) < 2:
        content = f"only the group {listing(labels)}" if labels else "no label"
        raise ValueError(f"groups holds {content} in the rows used. Give at least two groups.")
    if len(labels) > _MAX_GROUPS:
        raise ValueError(
            f"groups holds {len(labels)} groups ({listing(labels, 3)}), and the limit is "
            f"{_MAX_GROUPS}. If it is an ID or a measurement, cut it into a few groups."
        )


def fit_groups(pooled: Run, grouping: Grouping) -> list[Group]:
    """Fit the model in each group that has rows in the pooled fit.

    Raises a ValueError that names any group which is too small, or cannot be fitted.
    """
    places = grouping.places[pooled.fit_context.survey.rows]
    rows = {place: np.flatnonzero(places == place) for place in np.unique(places).tolist()}
    check_group_count([grouping.labels[place] for place in rows])
    titles = [grouping.title(label) for label in grouping.labels]
    _check_sizes(pooled, [(titles[place], group_rows) for place, group_rows in rows.items()])
    groups = []
    for place, group_rows in rows.items():
        try:
            fit_context = fit_rows(pooled.fit_context, grouping.places == place)
        except ValueError as error:
            raise ValueError(
                say("The rows of {} cannot be fitted. {}", titles[place], text_of(error))
            ) from error
        run = _run_of_group(pooled, fit_context, group_rows)
        groups.append(Group(grouping.labels[place], titles[place], group_rows, run))
    return groups


def _check_sizes(pooled: Run, groups: Sequence[tuple[str, Ints]]) -> None:
    """Refuse groups, given by their titles and rows, with too few respondents or one cluster."""
    structure = pooled.fit.estimated.structure
    widest = max(structure.n_terms.max(), (structure.sizes * structure.formative).max())
    least = max(_MIN_ROWS, widest + 3)  # The largest regression keeps two degrees of freedom.
    frequencies = pooled.population.frequencies
    sizes = [(title, frequencies[rows].sum()) for title, rows in groups]
    if small := [say("{} ({:.0f})", title, n) for title, n in sizes if n < least]:
        raise ValueError(
            say(
                "These groups are too small to fit, as the model needs {} respondents: {}. Merge "
                "them with others, or leave their rows out.",
                least,
                join(small),
            )
        )
    if (clusters := pooled.clusters) is None:
        return
    if single := [title for title, rows in groups if np.ptp(clusters[rows]) == 0]:
        raise ValueError(
            say(
                "These groups lie in a single cluster, so their differences cannot be told from "
                "those between clusters: {}. Compare groups of several clusters each. To compare "
                "the clusters themselves, leave clusters out.",
                join(single),
            )
        )


def _run_of_group(pooled: Run, fit_context: FitContext, rows: Ints) -> Run:
    """Return the run that resamples one group.

    Without clusters each group has a seed of its own. With clusters all keep the pooled one, so
    that a cluster which they share is drawn for all of them together.
    """
    run = replace(pooled, fit_context=fit_context, warnings=())
    if pooled.clusters is None:
        return replace(run, seed=derive_seed(pooled.seed, rows[0]))
    occupied, clusters = np.unique(pooled.clusters[rows], return_inverse=True)
    among = np.isin(np.arange(pooled.clusters.max() + 1), occupied)
    return replace(run, clusters=clusters, among=among)


def bootstrap_groups(
    pooled: Run, groups: Sequence[Group], request: Request
) -> tuple[dict[Any, BootstrapResult], list[str]]:
    """Return the bootstraps by group name, and the warnings of the groups' fits and resamples.

    A warning that the pooled fit gave too is left out.
    """
    bootstraps = {}
    warnings = []
    for group in groups:
        linearize = not group.is_too_small_to_linearize and pooled.linearize
        run = replace(group.run, linearize=linearize)
        bootstraps[group.name], of_resamples = bootstrap_of(run, request)
        of_fit = [text for text in run.fit.all_warnings if text not in pooled.fit.all_warnings]
        warnings += [within("In " + group.title + ": ", text) for text in of_fit + of_resamples]
    return bootstraps, warnings
