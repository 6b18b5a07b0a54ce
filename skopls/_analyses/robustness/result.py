"""The result of the checks of robustness."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core.inference.groups import P_ROUNDING, holm
from ..._fit.indexes import side_by_side
from ..._messages.lists import join, paths_of
from ..._messages.message import joined, path_of, say
from ..._messages.references import cite
from ..._writers.document import Document, Section
from ..._writers.verdicts import as_printed, sides_of_zero
from ..bootstrap.result import BootstrapResult, OfBootstraps

MAIN = "main"
_SIDES = {1: "positive", 0: "not significant", -1: "negative"}


@dataclass(frozen=True, repr=False, eq=False)
class Robustness(OfBootstraps):
    """What `robustness` returns.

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

    def _methods(self) -> list[str]:
        return [
            say(
                "The paths were estimated again under other specifications. Each was tested for a "
                "curve by adding its source's square, and for endogeneity by a Gaussian copula "
                "term ({}), which was referred to simulated surveys with the same answers and "
                "correlations. Robustness values follow {}.",
                cite("park2012"),
                cite("cinelli2020", in_text=True),
            )
        ]

    def _document(self) -> Document:
        paths = as_printed(self.paths, self.confidence_level)
        terms = paths.index.droplevel("specification")
        is_main = np.array([name == MAIN for name, *_ in paths.index], dtype=bool)
        is_shown = paths["changed"] | (is_main & terms.isin(terms[paths["changed"]]))
        changed = paths[is_shown].drop(columns="changed")
        estimates = side_by_side({k: one.paths["estimate"] for k, one in self.bootstraps.items()})
        copulas = (
            "The textbook p mistakes skewed answers for endogeneity, and p allows for them. RV is "
            "the share of both residual variances that an omitted cause must explain to take the "
            "path to 0."
        )
        sections = [
            Section("Paths whose conclusion changes", changed),
            Section("Paths under each specification", estimates, named="others"),
            Section("Squares of the sources", self.nonlinearity, footnote="p is by a t-test."),
            Section(
                "Endogeneity",
                self.endogeneity,
                footnote=copulas,
                headings={"textbook_p_value": "p (textbook)", "robustness_value": "RV"},
            ),
        ]
        findings = [*self._changes(), joined(self._tests())]
        return Document(
            "Robustness",
            self._subtitle,
            sections,
            self.notes,
            findings,
            level=self.confidence_level,
        )

    def _changes(self) -> Iterator[str]:
        """Word each conclusion that some specification does not share."""
        verdicts = self._verdicts()
        concluded = {tuple(term) for name, *term in verdicts if name == MAIN}
        compared = {
            other: {tuple(term) for name, *term in verdicts if name == other} & concluded
            for other in self.bootstraps
            if other != MAIN
        }
        changes: dict[tuple[Hashable, ...], dict[str, list[str]]] = {}
        for name, *term in self.paths.index[self.paths["changed"]]:
            if (name, *term) in verdicts and tuple(term) in concluded:
                by_verdict = changes.setdefault(tuple(term), {})
                by_verdict.setdefault(verdicts[name, *term], []).append(str(name))
        n_compared = len(set().union(*compared.values()))
        if changes:
            yield (
                f"The conclusion depends on the specification for {len(changes)} of {n_compared} "
                "paths."
            )
        elif others := join(str(name) for name, terms in compared.items() if terms):
            n_paths = len(self.bootstraps[MAIN].paths)
            is_whole = all(len(terms) in (0, n_paths) for terms in compared.values())
            subject = "conclusion" if is_whole else "conclusion that can be compared"
            where = "each other specification" if all(compared.values()) else "these specifications"
            yield f"Every {subject} holds under {where} ({others})."
        for (source, target), by_verdict in changes.items():
            but = "; and ".join(
                f"{verdict} ({join(names)})" for verdict, names in by_verdict.items()
            )
            yield (
                say(
                    "{path} is {verdict} in the main model, but otherwise {but}.",
                    path=path_of(source, target),
                    verdict=verdicts[MAIN, source, target],
                    but=but,
                )
            )
        if apart := join(str(name) for name, terms in compared.items() if not terms):
            yield f"Under {apart} nothing was compared, as the main model shares no tested path."

    def _verdicts(self) -> dict[tuple[Hashable, ...], str]:
        """Word the verdict on each path that was tested, by specification, source and target."""
        sides = sides_of_zero(self.paths, self.confidence_level)
        is_joint = self.paths["ci_lower"].isna().to_dict()
        return {
            key: "significant" if side and is_joint[key] else _SIDES[side]
            for key, side in sides.dropna().items()
        }

    def _tests(self) -> Iterator[str]:
        alpha = 1 - self.confidence_level + P_ROUNDING
        tests = [(self.nonlinearity, "a curve", "A skewed latent variable")]
        if self._can_reject:
            tests.append((self.endogeneity, "endogeneity", "A curve"))
        else:
            yield "The simulated surveys were too few for a verdict on endogeneity."
        for table, sign, rival in tests:
            if not (n_tested := table["p_value"].count()):
                continue
            marked = table.index[holm(table["p_value"].to_numpy()) <= alpha]
            where = paths_of(marked)
            yield (
                say(
                    "After Holm's correction, there is a sign of {sign} in {where}. {rival} could "
                    "also explain that.",
                    sign=sign,
                    where=where,
                    rival=rival,
                )
                if where
                else f"No path of the {n_tested} tested shows {sign}, after Holm's correction."
            )
