"""The fitting half of the path models: from a specification and data to labelled estimates."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._core.arrays import Floats
from .._core.categories import latent_cuts
from .._core.margins import Margins, estimate_margins
from .._core.structure import Structure
from .._core.weights import SCHEMES, item_units, solve_weights
from .._input.matrix import as_labelled_matrix, read_matrix
from .._input.messages import check_number, check_option
from .._input.model import Model, read_model
from .._input.scales import latent_scale
from .._input.survey import READING_DEFAULTS, Survey, check_width, read_survey
from .._input.syntax import parse_syntax
from .._input.table import Table
from .base import SurveyTransformer, as_table, warn
from .diagnostics import check_admissibility, check_collinearity, usable_correlation
from .fitted import Fitted
from .labelling import labels
from .plugin import fit_estimator, make_estimator, underlying


class PathFitting(SurveyTransformer):
    """Fits a path model. Subclasses declare the parameters."""

    latent_thresholds_: Any

    @classmethod
    def from_syntax(cls, text: str, **params: Any) -> Self:
        """Build a model from lavaan or cSEM syntax.

        Parameters
        ----------
        text : str
            Lines with ``=~`` (Mode A), ``<~`` (Mode B) and ``~`` (regression). ``#`` starts a
            comment, a line may break at ``+``, and backticks quote a name.
        **params
            Other parameters of the estimator. ``=~`` alone does not set ``consistent``.

        Returns
        -------
        estimator
            An unfitted model.

        Examples
        --------
        >>> from skopls import PLSPathModel
        >>> PLSPathModel.from_syntax("A =~ a1 + a2; B <~ b1 + `b 2`; B ~ A").blocks
        {'A': ['a1', 'a2'], 'B': ['b1', 'b 2']}
        """
        return cls(**parse_syntax(text) | params)

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Estimate the weights, loadings and paths.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers. Columns outside the blocks are ignored.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), optional
            Whole numbers count respondents. Other weights may be on any scale, and n is then the
            effective sample size.

        Returns
        -------
        self
            The fitted model.
        """
        self._forget()
        self._fit_table(as_table(X), sample_weight)
        self._warn()
        return self

    def fit_correlation(self, matrix: Any, n_samples: float) -> Self:
        """Estimate the model from a published correlation matrix.

        Estimates and ``summary`` work afterwards. Scores and forecasts need raw answers.

        Parameters
        ----------
        matrix : DataFrame of shape (n_features, n_features)
            Correlations, labelled by indicator; one triangle may be NaN. With ``scale=False``
            it may hold covariances.
        n_samples : int
            The number of respondents behind the matrix.

        Returns
        -------
        self
            The fitted model.

        Examples
        --------
        >>> import pandas as pd
        >>> from skopls import PLSPathModel
        >>> matrix = pd.DataFrame([[1, 0.4], [0.4, 1]], index=["a", "b"], columns=["a", "b"])
        >>> model = PLSPathModel({"B": ["A"]}, {"A": "a", "B": "b"})
        >>> print(model.fit_correlation(matrix, n_samples=200).r2_["B"].round(2))
        0.16
        """
        self._forget()
        check_number("n_samples", n_samples, 2)
        table = as_labelled_matrix(matrix)
        model = self._read_model(table)
        items = [table.names[position] for position in model.positions]
        raw, std = read_matrix(table, model.positions, allow_covariance=not self.scale)
        correlation, cautions = usable_correlation(raw, items, None)
        self._remember_columns(table.header, len(table.names))
        self.n_samples_, self._margins, self._n_rows_left_out = n_samples, None, 0
        self.correlation_estimator_ = self.categories_ = self.latent_thresholds_ = None
        self._solve(model, items, correlation, std, cautions)
        self._warn()
        return self

    def _read_model(self, table: Table) -> Model:
        """Check the parameters, and the specification against the table."""
        check_option("scheme", self.scheme, SCHEMES)
        for name in ("scale", "consistent"):
            value = getattr(self, name)
            check_option(name, bool(value) if isinstance(value, np.bool_) else value, (True, False))
        check_number("tol", self.tol, 0)
        check_number("max_iter", self.max_iter, 1, whole=True)
        model = read_model(self.path_matrix, self.blocks, self.modes, table)
        check_width(len(model.positions))
        return model

    def _fit_table(self, table: Table, sample_weight: Any) -> Survey:
        """Fit without warning, and return the rows used."""
        model = self._read_model(table)
        reading = {name: getattr(self, name) for name in READING_DEFAULTS}
        estimator, reading = make_estimator(self.correlation, reading)
        blocks = model.structure.blocks
        survey = read_survey(table, model.positions, blocks, sample_weight, **reading)
        margins = estimate_margins(survey.answers, survey.batch_of_one)
        correlation, cautions = fit_estimator(estimator, survey, margins, table.header is not None)

        self.correlation_estimator_ = estimator
        self._remember_columns(table.header, len(table.names))
        self._remember_survey(survey, margins[0], None if model.by_name else model.positions)
        self._n_rows_left_out = table.n_rows - survey.answers.n_rows
        items, scales = list(survey.categories), list(survey.categories.values())
        fitted = self._solve(model, items, correlation, margins.std[0], survey.cautions + cautions)
        cuts = latent_cuts(margins.cuts[0], survey.answers.sizes, fitted.weights, model.structure)
        self._latent_categories, self.latent_thresholds_ = {}, {}
        for latent in np.flatnonzero(survey.shared):
            name, scale = model.latents[latent], latent_scale([scales[i] for i in blocks[latent]])
            self._latent_categories[name] = scale
            self.latent_thresholds_[name] = cuts[latent, 1 : len(scale)]
        return survey

    def _solve(
        self,
        model: Model,
        items: list[Hashable],
        correlation: Floats,
        std: Floats,
        cautions: list[str],
    ) -> Fitted:
        """Run PLS on the matrix, and label the results."""
        structure = model.structure
        self._structure = {name: getattr(structure, name) for name in ("sizes", "paths", "mode_b")}
        self._settings = {
            name: getattr(self, name)
            for name in ("scheme", "scale", "consistent", "tol", "max_iter")
        }
        self._units = item_units(std, structure, standardize=self._standardize)
        solution = solve_weights(correlation[None], self._units[None], structure, **self._iteration)
        fitted = self._assemble(items, model.latents, structure, correlation, solution.weights[0])
        estimates = fitted.estimates
        collinear = check_collinearity(estimates, model.latents)
        improper = check_admissibility(estimates, items, model.latents) if self.consistent else []
        self._cautions = model.cautions + cautions + collinear + improper

        # Each frame gets its own view of the labels, so that naming an axis affects no other.
        rows, latents = labels(items), labels(model.latents)

        def by_item(values: Floats) -> pd.DataFrame:
            return pd.DataFrame(structure.spread(values), rows.view(), latents.view())

        self.latent_names_ = model.latents
        self.n_iter_, self.converged_ = int(solution.n_iter[0]), bool(solution.converged[0])
        self.admissible_ = not improper
        self.weights_ = by_item(estimates.weights)
        self.normalized_weights_ = by_item(estimates.normalized_weights)
        self.loadings_ = by_item(estimates.loadings)
        self.path_coef_ = pd.DataFrame(estimates.path_coef, latents.view(), latents.view())
        self.latent_correlation_ = pd.DataFrame(
            estimates.latent_correlation, latents.view(), latents.view()
        )
        endogenous = structure.endogenous
        self.r2_ = pd.Series(estimates.r2[endogenous], latents[endogenous], name="r2")
        self.correlation_ = pd.DataFrame(correlation, rows.view(), rows.view(), copy=True)
        return fitted

    @property
    def _iteration(self) -> dict[str, Any]:
        """The fitted settings that `solve_weights` takes."""
        return {name: self._settings[name] for name in ("scheme", "tol", "max_iter")}

    @property
    def _standardize(self) -> bool:
        """Whether the fit gave every item unit variance."""
        return self._settings["scale"] or underlying(self.correlation_estimator_)

    def _all_cautions(self) -> list[str]:
        """Return everything that the fit warned of."""
        return self._cautions + self._convergence_cautions()

    def _convergence_cautions(self) -> list[str]:
        if self.converged_:
            return []
        return [
            f"The weights did not converge in {self.n_iter_} iterations. Raise max_iter, or try "
            "another scheme."
        ]

    def _warn(self) -> None:
        warn(self._cautions, depth=1)
        warn(self._convergence_cautions(), ConvergenceWarning, depth=1)

    def _fitted(self) -> Fitted:
        """Rebuild the core's view of the fit."""
        check_is_fitted(self)
        return self._assemble(
            self.weights_.index.tolist(),
            self.latent_names_,
            Structure(**self._structure),
            self.correlation_.to_numpy(),
            self.weights_.to_numpy().sum(axis=1),
        )

    def _assemble(
        self,
        items: list[Hashable],
        latents: list[Hashable],
        structure: Structure,
        correlation: Floats,
        weights: Floats,
    ) -> Fitted:
        return Fitted(
            items=items,
            latents=latents,
            structure=structure,
            correlation=correlation,
            units=self._units,
            weights=weights,
            consistent=bool(self._settings["consistent"]),
            underlying=underlying(self.correlation_estimator_),
            margins=None if self._margins is None else Margins(**self._margins),
            categories=self.categories_,
        )
