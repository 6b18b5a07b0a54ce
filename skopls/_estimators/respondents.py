"""A path model's methods for each respondent's latent values, intervals and indexes."""

import pandas as pd

from .._fit.fit import Fit
from .._input.codebook import Reader
from .._input.parameters import Seed, check_count, check_probability, read_seed
from .._messages.lists import listing
from .._predictions.latent_values import plausible_values, score_intervals
from .._predictions.performance import performance
from .base import Data, SurveyEstimator, warn


class RespondentMethods(SurveyEstimator):
    """The methods that describe each respondent's latent variables, with their uncertainty.

    Under ``consistent`` the latent variables are the common factors, and otherwise the composites.
    """

    _fit: Fit

    def score_intervals(self, X: Data, confidence_level: float = 0.95) -> pd.DataFrame:
        """Return each respondent's value on each latent variable, with its uncertainty.

        Each rests on its own block's answers, and takes the fit as exact. Under ``consistent`` it
        includes the measurement error. Otherwise it describes the composite, which is uncertain
        only by its coarse categories and missing answers.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        confidence_level : float, default=0.95
            The coverage of the intervals.

        Returns
        -------
        DataFrame
            Columns (latent, statistic), with ``estimate``, ``std_error``, ``ci_lower`` and
            ``ci_upper``, in standard deviations; NaN where a row leaves a whole block empty.

        Examples
        --------
        >>> from skopls import OrdinalPLSPathModel, datasets
        >>> survey = datasets.make_survey(random_state=0)
        >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks, consistent="stable")
        >>> model.fit(survey.data).score_intervals(survey.data)["eta3"].columns.tolist()
        ['estimate', 'std_error', 'ci_lower', 'ci_upper']
        """
        check_probability("confidence_level", confidence_level, 0.95)
        with self._reading(X) as reader:
            self._allow_absent(reader)
            return score_intervals(self._fit, reader, confidence_level)

    def plausible_values(
        self, X: Data, n_draws: int = 20, random_state: Seed = None
    ) -> pd.DataFrame:
        """Draw each respondent's latent variables together, given all of their answers.

        The draws have the model's correlations and interactions, so an analysis of them is not
        attenuated, as one of scores is. Run it on each draw, and pool the results. That holds only
        for variables that are in the model: add any other as a control first.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers. An empty block is drawn from what the others say of it.
        n_draws : int, default=20
            The draws for each row.
        random_state : int, Generator or RandomState, optional
            The seed.

        Returns
        -------
        DataFrame of shape (n_draws * n_samples, n_latents)
            The index is ``draw``, followed by that of ``X``.

        Examples
        --------
        >>> from skopls import OrdinalPLSPathModel, datasets
        >>> survey = datasets.make_survey(random_state=0)
        >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks, consistent="stable")
        >>> model.fit(survey.data).plausible_values(survey.data, 5, random_state=0).loc[0].shape
        (250, 6)
        """
        check_count("n_draws", n_draws, 1)
        seed = read_seed(random_state)
        with self._reading(X) as reader:
            self._allow_absent(reader)
            return plausible_values(self._fit, reader, n_draws, seed)

    def performance(self, X: Data) -> pd.DataFrame:
        """Return each respondent's index from 0 to 100 on each latent variable.

        The weights and the scales' ends are those of the fit, so later waves compare with it. On
        complete training rows the mean is that of `importance_performance`. Declare in
        ``categories`` an end of a scale that nobody chose.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers. A missing value takes its expectation given the block's other answers.

        Returns
        -------
        DataFrame
            A column for each latent variable but the nominal ones; NaN where a row leaves a whole
            block empty.

        Examples
        --------
        >>> from skopls import PLSPathModel, datasets
        >>> survey = datasets.make_survey(random_state=0)
        >>> model = PLSPathModel(survey.path_matrix, survey.blocks).fit(survey.data)
        >>> print(model.performance(survey.data)["eta3"].max().round())
        100.0
        """
        with self._reading(X) as reader:
            self._allow_absent(reader)
            indexes, warnings = performance(self._fit, reader)
            warn(warnings)
            return indexes

    def _allow_absent(self, reader: Reader) -> None:
        """Make the reader treat blocks without any column in its table as unanswered, and warn."""
        if names := listing(self._fit.allow_absent(reader)):
            message = (
                f"X has no column of {names}, so every row counts as leaving that block empty. If "
                "it was asked, check the columns' names."
            )
            warn([message])
