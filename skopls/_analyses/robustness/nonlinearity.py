"""Test each path for a curve, by adding its source's square to the equation."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import zip_longest
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._core.inference.groups import holm
from ..._fit.fitting import Fitting
from ..._fit.settings import Settings
from ..._input.model.specification import is_two_valued
from ..._messages.lists import paths_of
from ..._messages.message import say, text_of
from ..bootstrap.result import BootstrapResult
from .specifications import Analyst

Path: TypeAlias = tuple[int, int]  # The outcome, and the source.


class Quadratics:
    """Collects each quadratic's estimate and p-value, and what went wrong on the way."""

    def __init__(
        self, analyst: Analyst, settings: Settings, main: Fitting, known: list[str]
    ) -> None:
        self.known = known  # The warnings that the main model has too.
        self.analyst = analyst
        self.settings = settings
        self.main = main
        self.tests: dict[Path, pd.Series] = {}
        self.troubles: dict[str, list[Path]] = {}

    def table(self, resampled: BootstrapResult) -> pd.DataFrame:
        """Test every path. ``resampled`` has those whose square is in the model already."""
        fit = self.main.fit
        structure = fit.structure
        self._keep([(k, a) for k, a, b in structure.interactions.tolist() if a == b], resampled)
        paths = [(outcome, source) for outcome, source in np.argwhere(structure.paths).tolist()]
        untested = [path for path in paths if path not in self.tests and self._can_curve(path[1])]
        # Equations do not depend on each other, so one bootstrap serves a square in each.
        by_outcome = [[path for path in untested if path[0] == k] for k in range(len(fit.latents))]
        for together in zip_longest(*by_outcome):
            self._test([path for path in together if path is not None])

        empty = pd.Series(np.nan, ["estimate", "p_value"])
        rows = [self.tests.get(path, empty)[empty.index] for path in paths]
        table = pd.DataFrame(np.array(rows), fit.path_index(structure.paths), empty.index)
        return table.assign(holm_p_value=holm(table["p_value"].to_numpy()))

    def notes(self) -> list[str]:
        """Say which tests are missing or in doubt, and why."""
        names = self.main.fit.latents
        return [
            say(
                "In the test for a curve in {}: {}",
                paths_of((names[a], names[k]) for k, a in paths),
                trouble,
            )
            for trouble, paths in self.troubles.items()
        ]

    def _can_curve(self, source: int) -> bool:
        structure = self.main.fit.structure
        answers = self.main.survey.answers.items(structure.item_blocks[source])
        return not (structure.nominal[source] or is_two_valued(answers))

    def _test(self, paths: list[Path]) -> None:
        """Bootstrap these squares together, or each alone if that is refused."""
        fit = self.main.fit
        interactions: dict[Hashable, list[tuple[Hashable, Hashable]]] = {}
        for k, a, b in [*fit.structure.interactions.tolist(), *((k, a, a) for k, a in paths)]:
            interactions.setdefault(fit.latents[k], []).append((fit.latents[a], fit.latents[b]))
        settings = replace(self.settings, interactions=interactions)
        try:
            resampled, warnings = self.analyst.bootstrap(settings, self.analyst.fit(settings))
        except ValueError as error:
            if len(paths) == 1:
                self.troubles.setdefault(say("it was not run. {}", text_of(error)), []).extend(
                    paths
                )
                return
            for path in paths:
                self._test([path])
            return
        self._keep(paths, resampled)
        for warning in (warning for warning in warnings if warning not in self.known):
            self.troubles.setdefault(warning, []).extend(paths)

    def _keep(self, paths: list[Path], resampled: BootstrapResult) -> None:
        names = self.main.fit.latents
        rows = dict(resampled.paths.iterrows())  # `loc` would take a name that is a tuple apart.
        for k, a in paths:
            self.tests[k, a] = rows[f"{names[a]}:{names[a]}", names[k]]
