"""The result of cross-validating models, and its wording."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._fit.indexes import label_pairs
from ..._messages.findings import Finding
from ..._messages.message import joined, say
from ..._messages.references import cite
from ..._writers.document import Document, Section
from ..._writers.verdicts import p_clause
from ..resampling.replicates import ALPHA
from ..result import AnalysisResult, MainResult, all_names, in_quotes
from .accuracy import ROUNDING
from .cross_validation import LINEAR, MEAN

_HEADINGS = {"akaike_weight": "Akaike weight", "mae": "MAE", "rmse": "RMSE"}
_CVPAT = "A loss is a mean squared error, and a negative difference favours the model."
_BENCHMARKS = (
    "Q² is held against the training mean. The linear model regresses each indicator on the items "
    "that {} forecasts it from."
)
# The grades of Shmueli et al. (2019), as a table shows them and as a sentence explains them.
_GRADES = {
    "high": "high predictive power for {}, as it beat the linear model on every indicator",
    "medium": "medium predictive power for {}, as it beat the linear model on at least half of the "
    "indicators",
    "low": "low predictive power for {}, as it beat the linear model on under half of the "
    "indicators",
    "none": "no predictive power beyond the linear model for {}, as it beat that on no indicator",
    "lacking": "no predictive power for {}, as it failed to beat the mean on some indicator",
}
_UNNAMED = "model"  # The name under which a study file compares its own model with rivals.
_NO_TEST = "These grades count indicators, however small the differences, and are no tests."


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(AnalysisResult):
    """The estimates, categories and out-of-sample errors of one or more models.

    `compare` returns it.

    Attributes
    ----------
    paths, weights : DataFrame
        The full-sample estimates, with a column for each model.
    agreement : DataFrame
        By pair of models and latent, the percentage of respondents whose categories are the same
        (``exact``) or at most one apart (``within_one``).
    prediction : DataFrame
        PLSpredict: ``rmse``, ``mae`` and ``q2`` by model and indicator, also for the benchmarks
        ``"training mean"`` and ``"linear model"``.
    cvpat : DataFrame
        Paired t-tests of each respondent's mean squared error, by ``model`` and what it is held
        ``against``. A negative ``difference`` favours the model; ``p_value`` is two-sided.
    latent_prediction, latent_cvpat : DataFrame
        The same for each target ``latent``, from the mean losses of its indicators.
    bic : DataFrame
        By model and endogenous latent, ``bic`` and its ``akaike_weight`` among the models that
        measure that latent by the same items, on the same rows, and read their columns alike. A
        model whose rivals all differ in those has no weight, and a note says so.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import PLSPathModel, compare, datasets
    >>> survey = datasets.make_survey(random_state=0)
    >>> model = PLSPathModel(survey.path_matrix, survey.blocks)
    >>> result = compare({"PLS": model}, survey.data, cv=3, random_state=0)
    >>> result.bic.columns.tolist()
    ['bic', 'akaike_weight']
    """

    paths: pd.DataFrame
    weights: pd.DataFrame
    agreement: pd.DataFrame
    prediction: pd.DataFrame
    cvpat: pd.DataFrame
    latent_prediction: pd.DataFrame
    latent_cvpat: pd.DataFrame
    bic: pd.DataFrame
    _subtitle: str
    notes: list[str]
    # By model, the items of each of its outcomes. Release 0.5 and earlier did not store them.
    _targets: dict[Hashable, dict[Hashable, list[Hashable]]] | None = None
    _with_fewer_inputs: Sequence[
        Hashable
    ] = ()  # The models that use fewer items than the benchmark.

    def _methods(self) -> list[str]:
        tests = say("against the benchmarks by CVPAT ({})", cite("sharma2023"))
        if len(self._models) > 1:
            tests += say(", and against each other likewise ({})", cite("liengaard2021"))
        return [
            say(
                "Forecasts were cross-validated as in PLSpredict ({}), and their errors were "
                "tested {}.",
                cite("shmueli2016"),
                tests,
            )
        ]

    @property
    def _models(self) -> list[Hashable]:
        return list(self.paths.columns)

    def _outcomes(self, model: Hashable) -> dict[Hashable, list[Hashable]]:
        """Return the items of each outcome that a model forecasts."""
        if self._targets is not None:
            return self._targets[model]
        outcomes: dict[Hashable, list[Hashable]] = {}
        forecast = set(self.prediction.index)
        for latent, indicator in self.weights[model].dropna().index:
            if (model, indicator) in forecast:
                outcomes.setdefault(latent, []).append(indicator)
        return outcomes

    def _errors_by_outcome(self) -> pd.DataFrame:
        """Return Q² and RMSE beside the linear model's RMSE, by model, outcome and indicator."""
        q2, rmse = (self.prediction[column].to_dict() for column in ("q2", "rmse"))
        rows = {
            (model, latent, item): [q2[model, item], rmse[model, item], rmse[LINEAR, item]]
            for model in self._models
            for latent, items in self._outcomes(model).items()
            for item in items
        }
        index = label_pairs(rows, "model", "latent", "indicator")
        return pd.DataFrame(list(rows.values()), index, ["q2", "rmse", "linear"], dtype=float)

    def _grades(self) -> pd.DataFrame:
        """Count, by model and outcome, the indicators that beat each benchmark, and grade that."""
        errors = self._errors_by_outcome().dropna()
        wins = ~_missed(errors)
        counts: dict[tuple[Hashable, Hashable], Any] = {}
        for (model, latent, _), row in zip(errors.index, wins.to_numpy(), strict=True):
            counts[model, latent] = counts.get((model, latent), 0) + np.array([1, *row])
        rows = [[*map(int, row), _grade(*row)] for row in counts.values()]
        columns = ["indicators", "above_mean", "above_linear", "power"]
        return pd.DataFrame(rows, label_pairs(counts, "model", "latent"), columns)

    def _estimates(self, model: Hashable) -> tuple[pd.Series, pd.Series]:
        """Return a model's path coefficients and outer weights."""
        place = self._models.index(model)
        return self.paths.iloc[:, place].dropna(), self.weights.iloc[:, place].dropna()

    def _like(self, main: MainResult) -> list[Hashable]:
        """Return the names of the models that have the main result's estimates."""
        return [model for model in self._models if main.has_estimates(*self._estimates(model))]

    def _paragraph(self) -> list[Finding]:
        return self._findings(dict.fromkeys(self._models, "the model") if self._is_single else {})

    def _paragraph_beside(self, main: MainResult) -> list[Finding]:
        like = self._like(main)
        if self._is_single:
            return self._findings(dict.fromkeys(like, "the model"))
        return self._findings({name: "the main model" for name in like if name == _UNNAMED})

    @property
    def _is_single(self) -> bool:
        return len(self._models) == 1

    def _findings(self, phrases: Mapping[Hashable, str]) -> list[Finding]:
        """Return the findings, in which a model goes by its entry in ``phrases``, or by name."""
        grades = self._grades()["power"]
        if grades.empty:
            return [Finding("No forecast could be judged")]
        findings = []
        for model in self._models:
            named = phrases.get(model, _named(model))
            findings += [
                *self._verdicts(model, named, grades),
                *self._benchmark_tests(model, named),
            ]
        findings += self._pairwise_tests(phrases)
        return [replace(finding, ignores_clusters=True) for finding in findings]

    def _limit_of_benchmark(self, model: Hashable, named: str) -> list[str]:
        """Return a sentence if the linear model had items that this model does not use."""
        if model not in self._with_fewer_inputs:
            return []
        return [
            "The linear model used the predictors of all the models compared, so for "
            f"{named} it is a harder benchmark than one with that model's own."
        ]

    def _verdicts(self, model: Hashable, named: str, grades: pd.Series) -> Iterator[Finding]:
        """Grade a model's predictive power for each outcome."""
        clauses = [
            say(wording, names)
            for grade, wording in _GRADES.items()
            if (names := all_names(k for m, k in grades.index[grades == grade] if m == model))
        ]
        if clauses:
            claim = say(
                "Out of sample and by the rules of {}, {} had {}",
                cite("shmueli2019", in_text=True),
                named,
                joined(clauses, "; and "),
            )
            table = "errors" if self._is_single else "grades"
            yield Finding(claim, table, [_NO_TEST, *self._limit_of_benchmark(model, named)])

    def _benchmark_tests(self, model: Hashable, named: str) -> Iterator[Finding]:
        """State for which outcomes a model's loss differs significantly from each benchmark's."""
        tests = self.latent_cvpat.dropna()
        if tests.empty:  # The first release did not test by outcome.
            return
        sides = np.sign(tests["difference"]) * (tests["p_value"] < ALPHA)
        verdicts = {
            -1: "significantly lower",
            1: "significantly higher",
            0: "not significantly different",
        }
        for benchmark in (MEAN, LINEAR):
            of_pair = {
                latent: side
                for (name, against, latent), side in sides.items()
                if (name, against) == (model, benchmark) and latent in self._outcomes(model)
            }
            clauses = [
                say("{} for {}", verdict, names)
                for side, verdict in verdicts.items()
                if (names := all_names(k for k in of_pair if of_pair[k] == side))
            ]
            if clauses:
                claim = say(
                    "Compared with the {} by CVPAT, the loss of {} was {}",
                    benchmark,
                    named,
                    joined(clauses, ", and "),
                )
                limits = self._limit_of_benchmark(model, named) if benchmark == LINEAR else []
                yield Finding(claim, "latent_cvpat", limits)

    def _pairwise_tests(self, phrases: Mapping[Hashable, str]) -> Iterator[Finding]:
        """State, for each pair of models, whether one forecasts significantly better."""
        tests = self.cvpat.dropna().to_dict("index")
        pairs = {pair: test for pair, test in tests.items() if pair[1] not in (MEAN, LINEAR)}
        limits = ["These p-values are not corrected for their number."] if len(pairs) > 1 else []
        for pair, test in pairs.items():
            better, worse = (
                phrases.get(name, in_quotes([name]))
                for name in pair[:: 1 if test["difference"] < 0 else -1]
            )
            verdict = f"{better} forecast significantly better than {worse}"
            if not test["p_value"] < ALPHA:
                verdict = f"the losses of {better} and {worse} did not differ significantly"
            claim = f"On the indicators that both forecast, {verdict}, {p_clause(test['p_value'])}"
            yield Finding(claim, "cvpat", limits)

    def _document(self) -> Document:
        means = self.prediction.groupby(level="model", sort=False).mean()
        sections = [
            self._errors_section() if self._is_single else self._grades_section(),
            Section("Paths", self.paths, named="others", key="paths"),
            Section(
                "Agreement of categories (% of respondents)",
                self.agreement,
                decimals={"exact": 1, "within_one": 1},
                key="agreement",
            ),
            Section(
                "Out-of-sample prediction (mean over indicators)",
                means,
                headings=_HEADINGS,
                key="prediction",
            ),
            Section("CVPAT", self.cvpat, footnote=_CVPAT, key="cvpat"),
            Section("CVPAT by target", self.latent_cvpat, footnote=_CVPAT, key="latent_cvpat"),
        ]
        return self._lay_out("Comparison", sections)

    def _whole(self) -> Document:
        short = self._document()
        more = [
            Section("Prediction by target", self.latent_prediction, headings=_HEADINGS),
            Section("Prediction by indicator", self.prediction, headings=_HEADINGS),
            Section("BIC", self.bic, headings=_HEADINGS),
            Section("Weights", self.weights, named="others"),
        ]
        return replace(short, sections=short.sections + more)

    def _chapter(self) -> Document:
        """Return the report's chapter. For a single model it has only the errors and CVPAT."""
        chapter = super()._chapter()
        if len(self._models) > 1:
            return replace(chapter, title="Comparison of models")
        tests = self.latent_cvpat
        tests = tests.droplevel("model") if len(tests) else tests
        cvpat = Section(
            "CVPAT by target", tests, footnote=_CVPAT, key="latent_cvpat", placement="appendix"
        )
        return replace(chapter, title="PLSpredict", sections=[chapter.sections[0], cvpat])

    def _errors_section(self) -> Section:
        errors = self._errors_by_outcome().droplevel("model")
        return Section(
            "Errors out of sample",
            errors,
            footnote=_BENCHMARKS.format("the path model")
            + " Q² should be above 0, and the RMSE below the linear model's.",
            headings={"rmse": "RMSE, path model", "linear": "RMSE, linear model"},
            missed=_missed(errors) & errors[["q2", "rmse"]].notna(),
            key="errors",
        )

    def _grades_section(self) -> Section:
        return Section(
            "Predictive power for each outcome",
            self._grades(),
            footnote=_BENCHMARKS.format("any of the models"),
            headings={"above_mean": "Q² > 0", "above_linear": "Beat linear"},
            key="grades",
        )


def _named(model: Hashable) -> str:
    """Return "the model “A”", or only the quoted name if that has the word "model" in it."""
    name = in_quotes([model])
    return name if "model" in str(model).lower().split() else f"the model {name}"


def _missed(errors: pd.DataFrame) -> pd.DataFrame:
    """Mark each ``q2`` that does not beat the mean, and each ``rmse`` not below ``linear``."""
    return pd.DataFrame(
        {
            "q2": errors["q2"] <= ROUNDING,
            "rmse": errors["rmse"] >= errors["linear"] * (1 - ROUNDING),
        }
    )


def _grade(n_indicators: int, n_above_mean: int, n_above_linear: int) -> str:
    """Return the key in `_GRADES` for an outcome with these counts of indicators."""
    if n_above_mean < n_indicators:
        return "lacking"
    if n_above_linear == n_indicators:
        return "high"
    if 2 * n_above_linear >= n_indicators:
        return "medium"
    return "low" if n_above_linear else "none"
