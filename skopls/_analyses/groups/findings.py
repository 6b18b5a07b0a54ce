"""The findings of a comparison of groups, each with the conditions under which it holds."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..._core.inference.groups import P_ROUNDING
from ..._fit.fit import Fit
from ..._messages.findings import Finding
from ..._messages.lists import join
from ..._messages.message import joined, path_of, say
from ..._messages.references import cite
from ..._summary.limits import was_repaired
from ..._writers.cells import format_number
from ..._writers.verdicts import alpha_of, p_clause, sides_of_zero
from ..bootstrap.result import FEW_CLUSTERS, BootstrapResult, fit_behind
from ..resampling.replicates import can_reject
from ..result import all_names, is_proper
from .notes import (
    limit_of_ceiling,
    limit_of_small_groups,
    limit_of_unlabelled_rows,
    piled_groups,
    weakly_connected,
)
from .permutation import BOOTSTRAP, WITHIN_CLUSTERS

_NO_PROOF = "A difference that is not significant may still exist."
_SAME_IN_ALL_CLUSTERS = (
    "Labels were permuted within clusters, so a difference is shown for these clusters. If it "
    "varies between clusters, its interval is the guide to others."
)


@dataclass(frozen=True)
class GroupFindings:
    """The tables of a comparison of groups, with what it takes to word them.

    The fields that share a name with `MultigroupResult`'s are those, except that the
    ``holm_p_value`` of ``differences`` adjusts the permutation p-values. All findings rest on them.
    """

    bootstraps: Mapping[Any, BootstrapResult]
    differences: pd.DataFrame
    omnibus: pd.DataFrame
    micom: pd.DataFrame
    titles: Mapping[Any, str]
    n_informative: Sequence[int]  # Of each pair's permutations, and last of those of all groups.
    p_floors: tuple[float, ...]
    schemes: Sequence[str]
    notes: Sequence[str]

    def __iter__(self) -> Iterator[Finding]:
        findings = [*self._paths_by_group(), *self._invariance(), self._all_paths(), *self._paths()]
        is_clustered = self._first.n_clusters is not None
        return (replace(finding, ignores_clusters=not is_clustered) for finding in findings)

    @property
    def _first(self) -> BootstrapResult:
        return next(iter(self.bootstraps.values()))

    @property
    def _alpha(self) -> float:
        return alpha_of(self._first.confidence_level)

    @cached_property
    def _fits(self) -> dict[str, Fit]:
        return {self.titles[name]: fit_behind(result) for name, result in self.bootstraps.items()}

    @cached_property
    def _pairs(self) -> list[tuple[Any, Any]]:
        return list(combinations(self.bootstraps, 2))

    @property
    def _test(self) -> str:
        return "resampling test" if BOOTSTRAP in self.schemes else "permutation test"

    def _between(self, pair: tuple[Any, Any]) -> str:
        return say("between {} and {}", self.titles[pair[0]], self.titles[pair[1]])

    def _with_verdict(self, pair: tuple[Any, Any], verdict: str) -> list[Hashable]:
        """Return the latent variables that have this verdict of MICOM in a pair of groups."""
        return self._verdicts.get((*pair, verdict), [])

    @cached_property
    def _verdicts(self) -> dict[tuple[Any, Any, str], list[Hashable]]:
        verdicts: dict[tuple[Any, Any, str], list[Hashable]] = {}
        for (group, other, latent), verdict in self.micom["invariance"].items():
            verdicts.setdefault((group, other, verdict), []).append(latent)
        return verdicts

    def _paths_by_group(self) -> Iterator[Finding]:
        """Yield the finding that counts the significant paths in each group."""
        counts = []
        for name, result in self.bootstraps.items():
            sides = sides_of_zero(result.paths, result.confidence_level)
            counts.append(
                say("{:.0f} of {} in {}", sides.abs().sum(), sides.count(), self.titles[name])
            )
        limits = limit_of_unlabelled_rows(self.notes)
        if repaired := join(title for title, fit in self._fits.items() if was_repaired(fit)):
            text = (
                "In {} the correlation matrix was indefinite, so the paths come from the nearest "
                "positive definite one, and may depend on that repair."
            )
            limits.append(say(text, repaired))
        if unsound := join(title for title, fit in self._fits.items() if not is_proper(fit)):
            limits.append(
                say(
                    "In {} the solution was inadmissible or did not converge, so neither its paths "
                    "nor their comparison can be interpreted.",
                    unsound,
                )
            )
        if few := join(
            self.titles[name]
            for name, result in self.bootstraps.items()
            if (result.n_clusters or FEW_CLUSTERS) < FEW_CLUSTERS
        ):
            limits.append(
                say(
                    "With under {} clusters in {}, those intervals are too narrow.",
                    FEW_CLUSTERS,
                    few,
                )
            )
        claim = say(
            "The number of tested paths that were significant at the {:g}% level was {}",
            100 * self._alpha,
            joined(counts, "; "),
        )
        yield Finding(claim, "paths", limits)

    def _invariance(self) -> Iterator[Finding]:
        """State which latent variables may be compared, by MICOM."""
        fit = fit_behind(self._first)
        structure = fit.structure
        has_weights = (structure.sizes > 1) & ~structure.nominal & ~structure.equal
        if not has_weights.any():
            yield Finding("No block had estimated weights, so none could differ between the groups")
            return
        source = cite("henseler2016")
        for pair in self._pairs:
            if unlike := self._with_verdict(pair, "none"):
                claim = say(
                    "By MICOM ({}), the weights of {} differed {}, so {} paths may not be compared",
                    source,
                    all_names(unlike),
                    self._between(pair),
                    "their" if unlike[1:] else "its",
                )
                yield Finding(claim, "micom", self._limits_of_rejection())
        untested = {name for pair in self._pairs for name in self._with_verdict(pair, "untested")}
        if untested:
            names = all_names([name for name in fit.latents if name in untested])
            yield Finding(say("Measurement invariance could not be tested for {}", names), "micom")
        composites = [name for name, has in zip(fit.latents, has_weights, strict=True) if has]
        rejected = {name for pair in self._pairs for name in self._with_verdict(pair, "none")}
        if alike := [name for name in composites if name not in rejected | untested]:
            claim = say(
                "MICOM ({}) found no difference between the groups in the weights of {}, which is "
                "a condition for comparing paths",
                source,
                all_names(alike) if len(alike) < len(fit.latents) else "any latent variable",
            )
            yield Finding(claim, "micom", limit_of_small_groups(self._fits))

    def _limits_of_rejection(self) -> list[str]:
        limits = []
        if weak := weakly_connected(self._fits, self.micom):
            latents = fit_behind(self._first).latents
            limits.append(
                say(
                    "The paths of {} are weak in one group, which can make MICOM reject although "
                    "the items measure alike.",
                    all_names([latents[latent] for latent in weak]),
                )
            )
        if piled := piled_groups(self._fits):
            limits.append(
                say(
                    "In {} most answers to some item are the same, so MICOM rejects too often.",
                    piled,
                )
            )
        return limits

    def _all_paths(self) -> Finding:
        """State whether the paths differ when all are tested together."""
        p_value = self.omnibus["permutation_p_value"].iloc[-1]
        if np.isnan(p_value):
            return Finding("The groups' paths could not be tested together")
        if not can_reject(self.n_informative[-1], 1, self._alpha):
            return Finding("There were too few distinct permutations to test the paths together")
        differs = p_value <= self._alpha + P_ROUNDING
        limits = self._limits_of_difference() if differs else self._limits_of_equality()
        if differs and (self.micom["invariance"] == "none").any():
            limits.append("That test includes the paths that may not be compared.")
        claim = say(
            "Taken together, the groups' paths {} in a {}, {}",
            "differed" if differs else "did not differ significantly",
            self._test,
            p_clause(p_value, self.p_floors),
        )
        return Finding(claim, "omnibus", limits)

    def _limits_of_difference(self) -> list[str]:
        within = [_SAME_IN_ALL_CLUSTERS] if WITHIN_CLUSTERS in self.schemes else []
        return limit_of_ceiling(self._fits) + within

    def _limits_of_equality(self) -> list[str]:
        return limit_of_small_groups(self._fits) or [_NO_PROOF]

    def _paths(self) -> Iterator[Finding]:
        """Name the paths that differ in each pair of groups, with and without Holm's correction."""
        tests = self.differences
        n_tested = tests["permutation_p_value"].count()
        if not n_tested:
            yield Finding("No single path could be tested")
            return
        n_informative = min(self.n_informative[: len(self._pairs)])
        can_correct = can_reject(n_informative, n_tested, self._alpha)
        significant = tests[tests["permutation_p_value"] <= self._alpha + P_ROUNDING]
        by_pair: dict[tuple[tuple[Any, Any], bool], list[str]] = {}
        for (group, other, *path), test in significant.to_dict("index").items():
            survives = test["holm_p_value"] <= self._alpha + P_ROUNDING
            difference = self._difference((group, other), tuple(path), test)
            by_pair.setdefault(((group, other), survives), []).append(difference)
        for (pair, survives), paths in sorted(by_pair.items(), key=lambda entry: not entry[0][1]):
            if survives:
                when = " after Holm's correction" if n_tested > 1 else ""
            else:
                when = " only before Holm's correction" if can_correct else " before any correction"
            claim = say(
                "The {} differed {}{}: {}",
                "following paths" if paths[1:] else "following path",
                self._between(pair),
                when,
                joined(paths, "; "),
            )
            yield Finding(claim, "differences", self._limits_of_difference())
        if not can_correct and not any(survives for _, survives in by_pair):
            yield Finding("There were too few distinct permutations for a verdict on single paths")
        elif not by_pair:
            subject = "No path" if n_tested == len(tests) else "No path that could be tested"
            claim = f"{subject} differed on its own at the {100 * self._alpha:g}% level"
            yield Finding(claim, "differences", self._limits_of_equality())

    def _difference(
        self, pair: tuple[Any, Any], path: tuple[Any, ...], test: Mapping[str, float]
    ) -> str:
        """Return a phrase on one path's significant difference between a pair of groups.

        It gives the size and the p-value, and says so if MICOM does not allow the comparison.
        """
        p_value = p_clause(test["permutation_p_value"], self.p_floors)
        ends = self._latents_of_terms[path]
        if self._is_joint[path]:
            size = "in the effects of its levels"
        else:
            higher = self.titles[pair[0] if test["difference"] > 0 else pair[1]]
            size = say("higher in {}, difference = {}", higher, format_number(test["difference"]))
        is_comparable = ends.isdisjoint(self._with_verdict(pair, "none"))
        caveat = "" if is_comparable else ", but not comparable"
        return say("{}, {}, {}{}", path_of(*path), size, p_value, caveat)

    @cached_property
    def _latents_of_terms(self) -> dict[tuple[Hashable, Hashable], set[Hashable]]:
        """The outcome and the one or two predictors of each term, by its source and target."""
        fit = fit_behind(self._first)
        return {
            name: {fit.latents[k] for k in term if k >= 0}
            for name, term in zip(fit.term_names, fit.structure.terms.tolist(), strict=True)
        }

    @cached_property
    def _is_joint(self) -> dict[tuple[Hashable, Hashable], bool]:
        fit = fit_behind(self._first)
        return dict(zip(fit.term_names, fit.structure.joint.tolist(), strict=True))
