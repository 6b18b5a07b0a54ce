"""The methods of a fitted path model: scores, categories and forecasts."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin

from .._core.answers import GAP, Answers
from .._core.arrays import Floats, Ints
from .._core.scores import Block, latent_scores, per_pattern
from .._input.labels import is_number
from .._input.reader import Reader
from .._input.weights import read_weights
from .fitting import PathFitting
from .labelling import label_pairs, labels
from .scoring import communality, q2_predict

if TYPE_CHECKING:
    from .._analyses.summary import Summary


class PathModel(PathFitting):
    """What the two path models share. They differ in how ``predict`` forms categories."""

    def transform(self, X: Any) -> Floats:
        """Return the latent scores.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers. A gap takes its expectation given the block's other answers.

        Returns
        -------
        ndarray of shape (n_samples, n_latents)
            The correlation transformer's output times ``weights_``; NaN where a row leaves a whole
            block empty.
        """
        with self._reading(X) as reader:
            fitted = self._fitted()
            scores = np.empty((len(fitted.latents), reader.table.n_rows))
            for latent, items in enumerate(fitted.structure.blocks):
                scores[latent] = per_pattern(
                    latent_scores, reader.read(items), fitted.blocks[latent]
                )
        return scores.T

    def predict(self, X: Any, as_frame: bool = False) -> Any:
        """Return each respondent's category on each latent, in the data's own values or labels.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        as_frame : bool, default=False
            Whether to return ordered categoricals on the index of ``X``.

        Returns
        -------
        ndarray or DataFrame of shape (n_samples, n_latents)
            The categories; NaN where a row leaves a whole block empty. A block with no common
            ordinal scale has no categories, and its column holds its score.
        """
        with self._reading(X) as reader:
            columns = list(self._places(reader).values())
        scales = [self._latent_categories.get(name) for name in self.latent_names_]
        if not as_frame:
            return _as_array(columns, scales)
        series = [
            pd.Categorical.from_codes(column, scale, ordered=True) if scale else column
            for column, scale in zip(columns, scales, strict=True)
        ]
        frame = pd.DataFrame(dict(enumerate(series)), index=reader.table.index)
        return frame.set_axis(labels(self.latent_names_), axis="columns")

    def predict_indicators(self, X: Any, source: str = "direct") -> pd.DataFrame:
        """Forecast the answer to each endogenous indicator, without reading its own block.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers. The blocks that are only forecast may be all NaN.
        source : {"direct", "exogenous"}, default="direct"
            Whether to forecast from the latent's direct predictors, or from the exogenous blocks.

        Returns
        -------
        DataFrame of shape (n_samples, n_endogenous_indicators)
            Expected answers on their own scale; labels count as ranks from 1.
        """
        with self._reading(X) as reader:
            return self._fitted().expected_answers(reader, source)

    def predict_indicators_proba(self, X: Any, source: str = "direct") -> pd.DataFrame:
        """Forecast the probability of each answer to each ordinal endogenous indicator.

        This needs polychoric correlations.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        source : {"direct", "exogenous"}, default="direct"
            As in ``predict_indicators``.

        Returns
        -------
        DataFrame
            Probabilities, with (indicator, category) columns.
        """
        with self._reading(X) as reader:
            fitted = self._fitted()
            if not fitted.underlying:
                raise ValueError(
                    "Only a model with correlation='polychoric' forecasts probabilities. Use "
                    "predict_indicators for expected answers."
                )
            scales = {i: s.categories for i in fitted.endogenous_items if (s := fitted.scales[i])}
            chances = {i: np.empty((reader.table.n_rows, len(s))) for i, s in scales.items()}
            for rows, forecast in fitted.forecasts(reader, source):
                if (into := chances.get(forecast.item)) is not None:
                    into[rows] = forecast.probabilities(fitted.raw_margins, into.shape[1])
        named = {fitted.items[item]: scale for item, scale in scales.items()}
        return probability_frame(list(chances.values()), named, "indicator", reader.table.index)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return Q2predict, the mean of 1 - SSE(forecast) / SSE(training mean).

        The mean is over the endogenous indicators that ``X`` answers, on their own scales, so PLS
        and OPLS compare. A model without arrows returns its mean communality on ``X``.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_samples,), optional
            Weights of the rows.

        Returns
        -------
        float
            1 is perfect, and 0 is no better than the training mean.
        """
        with self._reading(X) as reader:
            fitted = self._fitted()
            criterion = q2_predict if fitted.structure.paths.any() else communality
            return criterion(fitted, reader, read_weights(sample_weight, reader.table.n_rows))

    def summary(self) -> "Summary":
        """Assess the model: paths, reliability, validity, effects, fit and notes.

        Returns
        -------
        Summary
            DataFrames that print as text, and show as HTML in a notebook.
        """
        from .._analyses.summary import summarize  # A shortcut to the layer above.

        return summarize(self)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the columns of ``transform``.

        Parameters
        ----------
        input_features : array-like of str, optional
            Only checked against the names seen in ``fit``.

        Returns
        -------
        ndarray of str
            The latents' names.
        """
        OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return np.array([str(name) for name in self.latent_names_], dtype=object)

    def _places(self, reader: Reader) -> dict[Hashable, np.ndarray]:
        """Return each latent's places on its scale, or its scores if it has no scale."""
        fitted, result = self._fitted(), {}
        for latent, name in enumerate(fitted.latents):
            function = self._categorize if name in self._latent_categories else latent_scores
            answers = reader.read(fitted.structure.blocks[latent])
            result[name] = per_pattern(function, answers, fitted.blocks[latent])
        return result

    def _categorize(self, answers: Answers, block: Block) -> Ints:
        """Return each row's place on the block's scale."""
        raise NotImplementedError


def probability_frame(
    parts: list[Floats], scales: dict[Any, list[Any]], level: str, index: pd.Index
) -> pd.DataFrame:
    """Put the category probabilities of several variables side by side."""
    pairs = ((name, category) for name, scale in scales.items() for category in scale)
    values = np.hstack([np.empty((len(index), 0)), *parts])
    return pd.DataFrame(values, index, label_pairs(pairs, level, "category"), copy=False)


def _as_array(columns: list[np.ndarray], scales: list[list[Any] | None]) -> np.ndarray:
    """Look places up on their scales, in the narrowest type that holds every column."""
    values = [value for scale in scales for value in scale or [np.nan]]
    if any(scale and column.min() == GAP for column, scale in zip(columns, scales, strict=True)):
        values.append(np.nan)
    dtype = np.array(values).dtype if all(map(is_number, values)) else np.dtype(object)
    result = np.empty((len(columns), len(columns[0])), dtype=dtype)
    for into, column, scale in zip(result, columns, scales, strict=True):
        # GAP takes the last entry, which is NaN whenever there is a gap.
        into[:] = np.fromiter([*scale, values[-1]], dtype).take(column) if scale else column
    return result.T
