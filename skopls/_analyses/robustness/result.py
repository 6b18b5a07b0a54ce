"""The result of the robustness checks, and its wording."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..._core.inference.groups import P_ROUNDING, holm
from ..._fit.checks.advice import with_correlation
from ..._fit.fit import Fit
from ..._fit.indexes import label_pairs, side_by_side
from ..._messages.findings import Finding
from ..._messages.lists import in_words
from ..._messages.message import joined, path_of, say, within
from ..._messages.references import cite
from ..._summary.summary import describe_sample, name_estimator
from ..._writers.document import Document, Section
from ..._writers.verdicts import alpha_of, as_printed, sides_of_zero
from ..bootstrap.result import BootstrapResult, OfBootstraps, fit_behind
from ..result import ALL, MainResult, all_names, estimates_of, in_quotes, is_proper
from .caveats import caveats_of, state_caveats
from .directions import unmatched

MAIN = "main"
WITHOUT_CARELESS = "without careless rows"
_SIDES = {1: "positive", 0: "not significant", -1: "negative"}
_SAME = 1e-9  # Estimates that differ by less come from one fit, as when nothing can be corrected.
_SMALLER = 0.8  # With under this share of the respondents, standard errors are over 10% larger.
_CEILING = "Under Pearson correlations, a floor or a ceiling in the answers can pass for a curve."
_LITTLE_POWER = (
    "On survey answers the copula test has very little power, so passing it is weak evidence that "
    "no cause was left out."
)
_ROWS_INDEPENDENT = "The copula test takes the rows as independent, so its p-values are too small."
_OWN_VERDICTS = "The conclusions that follow are that bootstrap's, and not the main results'."
Path = tuple[Hashable, Hashable]


@dataclass(frozen=True, repr=False, eq=False)
class Robustness(OfBootstraps):
    """The paths under other specifications, and their tests for curves and for endogeneity.

    `robustness` returns it.

    Attributes
    ----------
    paths : DataFrame
        By specification, source and target: ``estimate``, ``ci_lower``, ``ci_upper``, ``p_value``,
        whether the interval's side of 0 has ``changed`` from that of ``"main"``, and the
        ``interval_p_value``. A nominal column of over two levels goes by its joint test.
    nonlinearity : DataFrame
        By source and target: the ``estimate`` of the source's square in that equation, its
        ``p_value``, and that after Holm's correction. Groups and yes/no items have none.
    endogeneity : DataFrame
        By source and target: the coefficient of the source's Gaussian ``copula`` term, its
        ``textbook_p_value``, and the ``p_value`` that allows for the answers' skew. The
        ``robustness_value`` is the share of both residual variances that an omitted cause must
        explain to take the path to 0.
    bootstraps : dict of BootstrapResult
        Each specification's, for `plot.path_intervals`.
    confidence_level : float
        As passed.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, datasets, robustness
    >>> survey = datasets.make_survey(path_coef={"B": {"A": 0.5}}, random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = robustness(model, survey.data, n_resamples=50, random_state=0)
    >>> list(result.bootstraps)
    ['main', 'OPLS', 'stable OPLS']
    """

    paths: pd.DataFrame
    nonlinearity: pd.DataFrame
    endogeneity: pd.DataFrame
    bootstraps: dict[Hashable, BootstrapResult]
    confidence_level: float
    notes: list[str]
    _subtitle: str
    _can_reject: bool = True  # Whether the test of endogeneity had enough simulated surveys.
    _not_fitted: Sequence[Hashable] = ()  # The specifications that were tried in vain.
    _n_careless: int | None = None  # The rows that `WITHOUT_CARELESS` leaves out, if it was run.

    def _methods(self) -> list[str]:
        sentences = []
        if others := _in(name for name in self.bootstraps if name != MAIN):
            sentences.append(f"The paths were estimated again {others}.")
            sentences += self._define_estimators(self.bootstraps)
            sentences += self._name_omissions()
        sentences.append(
            say(
                "Each path was tested for a curve by adding its source's square, and for "
                "endogeneity by a Gaussian copula term ({}), which was referred to simulated "
                "surveys with the same answers and correlations. Robustness values follow {}.",
                cite("park2012"),
                cite("cinelli2020", in_text=True),
            )
        )
        return sentences

    @property
    def _main_fit(self) -> Fit:
        return fit_behind(self.bootstraps[MAIN])

    def _repeats(self) -> dict[Hashable, Hashable]:
        """Map each specification that gives the very fit of an earlier one to that one's name."""
        repeats = {}
        for (earlier, first), (later, second) in combinations(self.bootstraps.items(), 2):
            if (
                later not in repeats
                and first.paths.index.equals(second.paths.index)
                and fit_behind(first).n_samples == fit_behind(second).n_samples
                and np.allclose(first.paths["estimate"], second.paths["estimate"], 0, _SAME)
            ):
                repeats[later] = earlier
        return repeats

    def _verdicts(self) -> dict[Path, dict[Hashable, str]]:
        """Return, by path and specification, a verdict such as "positive" or "not significant".

        Paths that the main model does not test are left out, and so are specifications that repeat
        an earlier fit.
        """
        repeats = self._repeats()
        verdicts: dict[Path, dict[Hashable, str]] = {}
        for (name, source, target), verdict in _judge(self.paths, self.confidence_level).items():
            if name not in repeats:
                verdicts.setdefault((source, target), {})[name] = verdict
        return {path: by_name for path, by_name in verdicts.items() if MAIN in by_name}

    def _paragraph(self) -> list[Finding]:
        is_clustered = self.bootstraps[MAIN].n_clusters is not None
        of_bootstraps = [*self._specification_findings(), *self._curve_findings()]
        findings = [
            replace(finding, ignores_clusters=not is_clustered) for finding in of_bootstraps
        ]
        return [*findings, *self._endogeneity_findings(is_clustered=is_clustered)]

    def _paragraph_beside(self, main: MainResult) -> list[Finding]:
        if not main.has_model(*estimates_of(self._main_fit)):
            own = Finding("Here, “the main model” is the one from which this analysis started")
            return [own, *self._paragraph()]
        return [*self._bootstrap_findings(main), *self._paragraph()]

    def _bootstrap_findings(self, main: MainResult) -> Iterator[Finding]:
        """State where the intervals, or the main model's verdicts, are not those of the report."""
        if main.level is None:
            return
        own = self.bootstraps[MAIN]
        used = _describe_intervals(own.confidence_level, own.method, is_one_sided=False)
        reported = _describe_intervals(
            main.level, main.method or own.method, is_one_sided=main.is_one_sided
        )
        if used != reported:
            reported = _describe_intervals(main.level, main.method, is_one_sided=main.is_one_sided)
            yield Finding(f"This analysis used {used}, whereas the main results rest on {reported}")
        ours, theirs = _judge(own.paths, own.confidence_level), _judge(main.paths, main.level)
        if differing := [path for path in ours if theirs.get(path, ours[path]) != ours[path]]:
            clauses = (
                say("{} was {} (in the main results, {})", path_of(*path), ours[path], theirs[path])
                for path in differing
            )
            claim = say("In this analysis's own bootstrap, {}", in_words(clauses, ALL))
            brief = say(
                "The conclusion on {} differed in the robustness analysis's own bootstrap",
                _paths(differing),
            )
            yield Finding(claim, "summary", [_OWN_VERDICTS], is_caveat=True, brief=brief)

    def _specification_findings(self) -> Iterator[Finding]:
        """State which conclusions hold under which specifications."""
        verdicts = {path: by_name for path, by_name in self._verdicts().items() if len(by_name) > 1}
        names = {name for by_name in verdicts.values() for name in by_name}
        compared = [name for name in self.bootstraps if name != MAIN and name in names]
        changed = [path for path, by_name in verdicts.items() if len(set(by_name.values())) > 1]
        repeats = self._repeats()
        limits = [
            f"“{name}” gave the same fit as “{earlier}”, and is not counted."
            for name, earlier in repeats.items()
        ]
        if apart := _in(
            name for name in self.bootstraps if name not in [MAIN, *compared, *repeats]
        ):
            limits.append(f"Nothing was compared {apart}, for lack of a shared tested path.")
        if failed := _in(self._not_fitted):
            limits.append(f"The model could not be fitted {failed}.")
        if not compared:
            yield Finding(
                "No other specification could be compared with the main model", "", limits
            )
            return
        n_paths = len(self.bootstraps[MAIN].paths)
        is_whole = sum(map(len, verdicts.values())) == n_paths * (1 + len(compared))
        if changed:
            paths = f"{len(changed)} of the {len(verdicts)} paths that were"
            claim = (
                "The conclusion depended on the specification for "
                f"{paths if len(verdicts) > 1 else 'the one path that was'} estimated again "
                f"{_in(compared)}"
            )
        else:
            subject = "conclusion" if is_whole else "conclusion that could be compared"
            claim = f"Every {subject} on a path's sign and significance held {_in(compared)}"
        yield Finding(claim, "summary", self._limits_of_specifications(compared) + limits)
        brief = self._changes_in_brief({path: verdicts[path] for path in changed})
        for path in changed:
            yield replace(self._change(path, verdicts[path]), brief=brief)

    def _changes_in_brief(self, changed: dict[Path, dict[Hashable, str]]) -> str:
        """Return one claim on all changed verdicts, which names any doubtful fit behind them."""
        turned = [k for k, found in changed.items() if {_SIDES[1], _SIDES[-1]} <= {*found.values()}]
        kinds = {"sign": turned, "significance": [path for path in changed if path not in turned]}
        subjects = (say("{} of {}", kind, _paths(paths)) for kind, paths in kinds.items() if paths)
        claim = say("The {} depended on the specification", joined(subjects, ", and the "))
        fits = {
            name: fit_behind(self.bootstraps[name])
            for verdicts in changed.values()
            for name, verdict in verdicts.items()
            if verdict != verdicts[MAIN]
        }
        undirected = {name for path in turned for name in self._unmatched(path, changed[path])}
        doubtful = in_quotes(
            name
            for name, fit in fits.items()
            if not is_proper(fit) or caveats_of(fit, self._main_fit) or name in undirected
        )
        return claim + (f", although cautions apply to {doubtful}" if doubtful else "")

    def _change(self, path: Path, verdicts: dict[Hashable, str]) -> Finding:
        """Return the finding that a path's verdict changed, with the caveats of those fits."""
        by_verdict: dict[str, list[Hashable]] = {verdicts[MAIN]: []}
        for name, verdict in verdicts.items():
            if name != MAIN:
                by_verdict.setdefault(verdict, []).append(name)
        agreeing = _in(by_verdict.pop(verdicts[MAIN]))
        claim = say(
            "{} was {} in the main model{}, but {}",
            path_of(*path),
            verdicts[MAIN],
            f" and {agreeing}" if agreeing else "",
            ", and ".join(f"{verdict} {_in(names)}" for verdict, names in by_verdict.items()),
        )
        differing = [name for names in by_verdict.values() for name in names]
        limits = self._define_estimators(differing) + self._limits_of_specifications(differing)
        for name in differing:
            limits += state_caveats(name, fit_behind(self.bootstraps[name]), self._main_fit)
        for name, variables in self._unmatched(path, verdicts).items():
            caution = "In “{}”, {} had other items or another coding, which can turn a sign."
            limits.append(say(caution, name, variables))
        n_main = self._main_fit.n_samples
        if smaller := _in(
            name
            for name in by_verdict.get(_SIDES[0], [])
            if fit_behind(self.bootstraps[name]).n_samples < _SMALLER * n_main
        ):
            limits.append(f"The sample is smaller {smaller}, which alone can end significance.")
        return Finding(claim, "changes", limits, is_caveat=True)

    def _unmatched(self, path: Path, verdicts: dict[Hashable, str]) -> dict[Hashable, str]:
        """Return the path's `unmatched` variables, for each specification that turned its sign."""
        main = self._main_fit
        latents = {
            main.latents[latent]
            for latent in main.structure.terms[main.term_names.index(path)]
            if latent >= 0
        }
        names = {
            name: all_names(
                k for k in unmatched(main, fit_behind(self.bootstraps[name])) if k in latents
            )
            for name, verdict in verdicts.items()
            if {verdict, verdicts[MAIN]} == {_SIDES[1], _SIDES[-1]}
        }
        return {name: text for name, text in names.items() if text}

    def _define_estimators(self, names: Iterable[Hashable]) -> list[str]:
        """Return a sentence on each of these specifications whose estimator is not the main one."""
        estimators = {
            name: _describe_estimator(fit_behind(self.bootstraps[name])) for name in names
        }
        of_main = _describe_estimator(self._main_fit)
        return [f"“{name}” used {text}." for name, text in estimators.items() if text != of_main]

    def _name_omissions(self) -> Iterator[str]:
        """Yield a sentence on each specification that lacks some of the main model's variables."""
        for name, result in self.bootstraps.items():
            kept = fit_behind(result).latents
            if omitted := all_names(k for k in self._main_fit.latents if k not in kept):
                yield say("The specification “{}” left out {}.", name, omitted)

    def _limits_of_specifications(self, names: Sequence[Hashable]) -> list[str]:
        """Return sentences on the careless rows left out, and on improper fits, among ``names``."""
        limits = []
        if WITHOUT_CARELESS in names and self._n_careless is not None:
            limits.append(
                f"“{WITHOUT_CARELESS.capitalize()}” leaves out the {self._n_careless:,} "
                f"{'row' if self._n_careless == 1 else 'rows'} that a mixture model judged more "
                "likely to hold random or straight-line answers than attentive ones."
            )
        if improper := _in(k for k in names if not is_proper(fit_behind(self.bootstraps[k]))):
            limits.append(f"The solution was inadmissible or did not converge {improper}.")
        return limits

    def _is_significant(self, p_values: pd.Series) -> pd.Series:
        """Mark the p-values that are significant after Holm's correction."""
        adjusted = pd.Series(holm(p_values.to_numpy()), p_values.index)
        return adjusted <= alpha_of(self.confidence_level) + P_ROUNDING

    def _curve_findings(self) -> Iterator[Finding]:
        """State which paths are curved, and whether the model has those curves already."""
        p_values = self.nonlinearity["p_value"]
        if not p_values.count():
            return
        fit = self._main_fit
        curved = p_values.index[self._is_significant(p_values)].tolist()
        if not curved:
            yield Finding(_none_showed("a significant curve", p_values), "curves")
            return
        squares = {
            (fit.latents[a], fit.latents[outcome])
            for outcome, a, b in fit.structure.interactions.tolist()
            if a == b
        }
        limits = ["A skewed latent variable could also explain a curve."]
        limits += [_CEILING] if fit.takes_categories_as_numbers else []
        for is_modelled, clause in ((True, "has already"), (False, "leaves out")):
            if paths := _paths(path for path in curved if (path in squares) == is_modelled):
                claim = say(
                    "{} a significant curve in {}, which the model {}",
                    _there_was(p_values),
                    paths,
                    clause,
                )
                brief = say("The model may leave out a curve in {}", paths)
                yield Finding(claim, "curves", limits, is_caveat=not is_modelled, brief=brief)

    def _endogeneity_findings(self, *, is_clustered: bool) -> Iterator[Finding]:
        """State which paths show signs of endogeneity."""
        p_values = self.endogeneity["p_value"]
        if not p_values.count():
            return
        if paths := _paths(p_values.index[self._is_significant(p_values)]):
            claim = say(
                "{} a sign of endogeneity in {}, by a Gaussian copula test",
                _there_was(p_values),
                paths,
            )
            limits = ["A curved path could also explain that."]
            limits += [_ROWS_INDEPENDENT] if is_clustered else []
            brief = say("There was a sign of endogeneity, or of a curve, in {}", paths)
            brief += ", by a test that ignores the clusters" if is_clustered else ""
            yield Finding(
                claim, "endogeneity", limits, not is_clustered, is_caveat=True, brief=brief
            )
        elif self._can_reject:
            yield Finding(_none_showed("endogeneity", p_values), "endogeneity", [_LITTLE_POWER])
        else:
            yield Finding("The simulated surveys were too few for a verdict on endogeneity")

    def _document(self) -> Document:
        estimates = side_by_side(
            {k: result.paths["estimate"] for k, result in self.bootstraps.items()}
        )
        endogeneity = self.endogeneity.copy()
        endogeneity.insert(3, "holm_p_value", holm(endogeneity["p_value"].to_numpy()))
        sections = [
            self._summary_section(estimates),
            self._changes_section(),
            Section(
                "Paths under each specification",
                estimates,
                footnote=self._describe_specifications(),
                named="others",
                key="estimates",
            ),
            Section(
                "Squares of the sources",
                self.nonlinearity,
                footnote="p is by a t-test.",
                key="curves",
            ),
            Section(
                "Endogeneity",
                endogeneity,
                footnote="The textbook p mistakes skewed answers for endogeneity, and p allows for "
                "them. RV is the share of both residual variances that an omitted cause must "
                "explain to take the path to 0.",
                headings={"textbook_p_value": "p (textbook)", "robustness_value": "RV"},
                key="endogeneity",
                p_floors=(1 / (self.n_resamples + 1),),
            ),
        ]
        return self._lay_out("Robustness", sections, level=self.confidence_level)

    def _summary_section(self, estimates: pd.DataFrame) -> Section:
        """Return each path's range of estimates, and how often its conclusion holds."""
        by_path = estimates.to_dict("index")
        rows = {}
        for path, verdicts in self._verdicts().items():
            values = [by_path[path][name] for name in verdicts]
            n_agreeing = list(verdicts.values()).count(verdicts[MAIN])
            agreeing = f"{n_agreeing} of {len(verdicts)}"
            rows[path] = [by_path[path][MAIN], min(values), max(values), verdicts[MAIN], agreeing]
        columns = ["estimate", "minimum", "maximum", "conclusion", "holds_in"]
        return Section(
            "The paths across the specifications",
            pd.DataFrame(list(rows.values()), label_pairs(rows, "source", "target"), columns),
            footnote="β and the conclusion come from this analysis's own bootstrap of “main”, "
            "which counts among the specifications.",
            key="summary",
        )

    def _changes_section(self) -> Section:
        """Return every specification's test of the paths whose conclusion changes."""
        paths = as_printed(self.paths, self.confidence_level)
        terms = paths.index.droplevel("specification")
        return Section(
            "Paths whose conclusion changes",
            paths[terms.isin(terms[paths["changed"]])].drop(columns="changed"),
            key="changes",
            p_floors=self._p_floors,
        )

    def _describe_specifications(self) -> str:
        """Return each specification's estimator and sample size."""
        fits = {name: fit_behind(result) for name, result in self.bootstraps.items()}
        return joined(
            f"“{name}”: {name_estimator(fit)}, {describe_sample(fit)}."
            for name, fit in fits.items()
        )


def under(name: Hashable, note: str) -> str:
    """Prefix a note with the name of the specification that it concerns."""
    return within(f"Under {name!r}: ", note)


def _judge(table: pd.DataFrame, level: float) -> dict[Any, str]:
    """Return the verdict on each row that was tested, such as "positive" or "not significant"."""
    is_joint = table["ci_lower"].isna().to_dict()
    return {
        row: "significant" if side and is_joint[row] else _SIDES[side]
        for row, side in sides_of_zero(table, level).dropna().items()
    }


def _describe_intervals(level: float, method: str | None, *, is_one_sided: bool) -> str:
    """Return a phrase such as "two-sided 95% percentile intervals"."""
    sides = "one-sided" if is_one_sided else "two-sided"
    kind = "BCa" if method == "bca" else method
    return " ".join(filter(None, [sides, f"{100 * level:g}%", kind, "intervals"]))


def _in(names: Iterable[Hashable]) -> str:
    """Return a phrase such as "in the specifications “A” and “B”", or "" for no names."""
    names = list(names)
    return f"in the specification{'s' * (len(names) > 1)} {in_quotes(names)}" if names else ""


def _describe_estimator(fit: Fit) -> str:
    """Return the kind of correlation and the correction, which an estimator's name abbreviates."""
    correction = "with" if fit.is_corrected else "without"
    return f"{fit.correlation_kind} correlations, {correction} a correction for attenuation"


def _paths(paths: Iterable[Path]) -> str:
    return in_words((path_of(*path) for path in paths), ALL)


def _there_was(p_values: pd.Series) -> str:
    return "After Holm's correction there was" if p_values.count() > 1 else "There was"


def _none_showed(sign: str, p_values: pd.Series) -> str:
    """Return the claim that no path showed ``sign``, such as a curve, with the number tested."""
    if p_values.count() == 1:
        return f"The one path that was tested did not show {sign}"
    none = "neither" if p_values.count() == 2 else "none"
    return f"After Holm's correction, {none} of the {p_values.count()} paths tested showed {sign}"


def note_tests(
    fit: Fit, nonlinearity: pd.DataFrame, level: float, *, is_clustered: bool
) -> list[str]:
    """Return notes that the copula test ignores clusters, and that a curve may be a ceiling.

    The first applies to clustered rows, and the second to a significant curve under Pearson
    correlations of ordinal items.
    """
    notes = [_ROWS_INDEPENDENT] if is_clustered else []
    has_curve = (nonlinearity["holm_p_value"] <= alpha_of(level) + P_ROUNDING).any()
    if has_curve and fit.takes_categories_as_numbers:
        polychoric = with_correlation("polychoric", fit.method)
        notes.append(say("{} To tell the two apart, use {}.", _CEILING, polychoric))
    return notes
