"""`PathClassifier` and `PathRegressor`, which forecast ``y`` through a path model."""

from collections.abc import Hashable
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin, MultiOutputMixin, RegressorMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import Tags

from .._core.arrays import Floats, Ints
from .._fit.procedure import FitContext
from .._input.coding.answer_keys import keys
from .._input.coding.categories import CONTINUOUS
from .._input.model.target import unused_name
from .._input.outcome import (
    Classes,
    check_missing_codes,
    check_non_answers,
    read_classes,
    read_numbers,
)
from .._predictions.target import fit_link
from .base import Data
from .path_model import PathModel
from .target_model import TargetEstimator, Training

# An R² from pairwise polychoric correlations can be too high, up to 1. Below this value that hardly
# moves a probability. Above it, the model would give misclassified rows a probability near 0.
_HIGHEST_TRUSTED_R2 = 0.8


class PathClassifier(ClassifierMixin, TargetEstimator):
    """Predict a binary or ordinal ``y`` by a path model.

    ``y`` takes the place of the target's block. That block's own columns are never read, and
    neither are the blocks that depend on it, so they may be absent and cannot leak. Where a row
    leaves a predictor's block empty, the blocks before that stand in. A row without any answer gets
    the shares of the training rows.

    Parameters
    ----------
    estimator : PLSPathModel or OrdinalPLSPathModel, optional
        The path model, which is cloned. If it has no paths, each of its blocks predicts ``y``. The
        default is ``OrdinalPLSPathModel()``, with one block of all columns.
    target : str, optional
        The outcome that ``y`` measures, which needs no block. By default it is the one with an
        empty block, or the last row of a matrix with one row more than there are blocks, or else
        the only outcome that predicts nothing.
    source : {"direct", "exogenous"}, default="direct"
        Whether to forecast from the target's direct predictors, or from the exogenous blocks alone.
        Under the latter, the mediators' columns may be absent.
    forecast : {"paths", "flexible"}, default="paths"
        ``"flexible"`` regresses ``y`` on the scores of all blocks before the target, and on each
        step of their items' scales, under priors that need no tuning. It usually forecasts better.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted. Their order on the scale comes from the path model's ``categories``
        under the target's name, from an ordered Categorical, or from their numbers.
    estimator_ : PLSPathModel or OrdinalPLSPathModel
        The fitted path model, with its ``summary()``.
    target_ : str
        The latent variable that ``y`` measures.
    n_iter_ : int
        The Newton iterations of the flexible forecast, or else those of the path model's weights.

    See Also
    --------
    PathRegressor : The same for a ``y`` of numbers.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, PathClassifier
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> loyal = survey.data["eta3_1"] >= 3
    >>> classifier = PathClassifier(model).fit(survey.data, loyal)
    >>> classifier.target_
    'eta3'
    >>> classifier.predict_proba(survey.data).shape
    (250, 2)

    With arrays, give the matrix a last row and column for a ``y`` that is not in ``X``. An empty
    block may stand for it. Without that row, ``y`` would replace the last block, whose columns
    would then be ignored.

    >>> X = survey.data[survey.blocks["xi1"] + survey.blocks["eta2"]].to_numpy()
    >>> T = [[0, 0, 0], [1, 0, 0], [1, 1, 0]]
    >>> for blocks in [[0, 1, 2], [3, 4, 5]], [[0, 1, 2], [3, 4, 5], []]:
    ...     print(PathClassifier(OrdinalPLSPathModel(T, blocks)).fit(X, loyal).target_)
    latent2
    latent2
    """

    classes_: np.ndarray

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = True  # On classes that have no order.
        return tags

    def fit(self, X: Data, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the path model, with ``y`` as the target's only item.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        y : array-like of shape (n_samples,)
            Two classes, or several that have an order.
        sample_weight : str or array-like of shape (n_samples,), optional
            A column, or the weights, which are read as by the path model. A search that scores by
            one of scikit-learn's metrics passes them on to it, and so needs the weights themselves.

        Returns
        -------
        self
            The fitted classifier.
        """
        training = self._begin(X, y, sample_weight)
        target = training.reduced.target
        classes = read_classes(y, training.weights, training.target_scale, target)
        fits = [(*_fit_classes(training, classes, order), order) for order in classes.orders]
        model, fit_context, order = max(fits, key=lambda candidate: candidate[0].r2_[target])

        self._link = None
        is_trusted = fit_context.fit.method.underlying and model.r2_[target] <= _HIGHEST_TRUSTED_R2
        if self.forecast == "paths" and not is_trusted:
            self._link = fit_link(fit_context, target, self.source)
        self._ranks = np.argsort(order)
        self.classes_ = classes.labels
        self._keep(training, model, fit_context)
        on_codes = check_missing_codes(classes.labels, training.target_codes)
        on_codes = on_codes or check_non_answers(classes, training.target_scale)
        training.raise_warnings(fit_context, classes.warnings + on_codes)
        return self

    def predict_proba(self, X: Data) -> Floats:
        """Return the probability of each class.

        No class has a probability of 0. Under Pearson correlations, ``forecast="paths"`` derives
        the probabilities from the polyserial correlation of ``y`` with the linear forecast. It also
        does so under polychorics if the target's R² is above 0.8, where the model's own
        probabilities are too extreme. That correlation is capped so that at least 1 / √n of the
        variance stays unexplained.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            The probabilities, in the order of ``classes_``.
        """
        with self._reading(X) as reader:
            if flexible := self._flexible_for(reader):
                return flexible.probabilities(self.estimator_._fit, reader)[:, self._ranks]
            return self._forecast(reader).probabilities(self._link)[:, self._ranks]

    def predict(self, X: Data) -> np.ndarray:
        """Return each row's likeliest class.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.

        Returns
        -------
        ndarray of shape (n_samples,)
            Labels from ``classes_``.
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def score(self, X: Data, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the accuracy. Unlike scikit-learn's metric, it accepts intervals from ``pd.cut``.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        y : array-like of shape (n_samples,)
            The true classes.
        sample_weight : str or array-like of shape (n_samples,), optional
            A column of ``X``, or the weights of the rows.

        Returns
        -------
        float
            The share of the rows whose likeliest class is the true one.
        """
        predicted = self.predict(X)
        if isinstance(predicted[0], pd.Interval):
            y, predicted = np.asarray(y).astype(str), predicted.astype(str)
        weights = self._score_weights(X, sample_weight)
        return float(accuracy_score(y, predicted, sample_weight=weights))


def _fit_classes(training: Training, classes: Classes, order: Ints) -> tuple[PathModel, FitContext]:
    """Fit a clone of the path model with the classes of ``y`` as the target's ordinal item.

    ``order`` lists the indices of the classes from lowest to highest. Return the fitted model and
    its `FitContext`.
    """
    scale = classes.labels[order].tolist()
    if len(set(keys(scale)) - {None}) < len(scale):  # Labels such as "a" and "A" would merge.
        scale = list(range(1, len(scale) + 1))
    # Booleans become integers, which take the fast path of the reader.
    values = pd.Series([int(label) if isinstance(label, bool) else label for label in scale])
    column = values.to_numpy()[np.argsort(order)[classes.places]]
    name = unused_name(training.reduced.target, list(training.reduced.positions))
    return training.fit({name: column}, scale)


class PathRegressor(MultiOutputMixin, RegressorMixin, TargetEstimator):
    """Predict the expected value of ``y`` by a path model.

    ``y`` takes the place of the target's block, as in `PathClassifier`. Several columns are the
    target's items. A column with up to 15 different numbers is ordinal, unless the path model's
    ``categories`` call the target ``"continuous"``.

    Parameters
    ----------
    estimator : PLSPathModel or OrdinalPLSPathModel, optional
        The path model, which is cloned. If it has no paths, each of its blocks predicts ``y``. The
        default is ``OrdinalPLSPathModel()``, with one block of all columns.
    target : str, optional
        The outcome that ``y`` measures, which needs no block. By default it is the one with an
        empty block, or the last row of a matrix with one row more than there are blocks, or else
        the only outcome that predicts nothing.
    source : {"direct", "exogenous"}, default="direct"
        Whether to forecast from the target's direct predictors, or from the exogenous blocks alone.
        Under the latter, the mediators' columns may be absent.
    forecast : {"paths", "flexible"}, default="paths"
        ``"flexible"`` regresses ``y`` on the scores of all blocks before the target, and on each
        step of their items' scales, under priors that need no tuning. It usually forecasts better.

    Attributes
    ----------
    estimator_ : PLSPathModel or OrdinalPLSPathModel
        The fitted path model, with its ``summary()``.
    target_ : str
        The latent variable that ``y`` measures.
    n_iter_ : int
        The Newton iterations of the flexible forecast, or else those of the path model's weights.

    See Also
    --------
    PathClassifier : The same for a binary or ordinal ``y``, with probabilities.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, PathRegressor
    >>> from skopls.datasets import make_survey
    >>> survey = make_survey(random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> y = survey.data[survey.blocks["eta3"]]
    >>> PathRegressor(model).fit(survey.data, y).predict(survey.data).shape
    (250, 3)
    """

    def fit(self, X: Data, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the path model, with the columns of ``y`` as the target's items.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        y : array-like of shape (n_samples,) or (n_samples, n_items)
            The numbers to predict.
        sample_weight : str or array-like of shape (n_samples,), optional
            A column, or the weights, which are read as by the path model. A search that scores by
            one of scikit-learn's metrics passes them on to it, and so needs the weights themselves.

        Returns
        -------
        self
            The fitted regressor.
        """
        training = self._begin(X, y, sample_weight)
        numbers, header = read_numbers(y)
        reduced = training.reduced
        if numbers.ndim == 1:
            header = [reduced.target]
        columns: dict[Hashable, Floats] = {}
        for place, column in enumerate(numbers.reshape(len(numbers), -1).T):
            name = header[place] if header else f"{reduced.target}_{place + 1}"
            columns[unused_name(name, [*reduced.positions, *reduced.blocks, *columns])] = column
        is_continuous = (
            isinstance(training.target_scale, str) and training.target_scale == CONTINUOUS
        )
        model, fit_context = training.fit(columns, CONTINUOUS if is_continuous else "auto")

        self._is_one_column = numbers.ndim == 1
        self._keep(training, model, fit_context)
        training.raise_warnings(fit_context, check_missing_codes(numbers, training.target_codes))
        return self

    def predict(self, X: Data) -> Floats:
        """Return the expected value of ``y``.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_items)
            The forecasts, shaped as ``y`` was. An ordinal one lies between the scale's ends.
        """
        with self._reading(X) as reader:
            if flexible := self._flexible_for(reader):
                expected = flexible.expected_answers(self.estimator_._fit, reader)
            else:
                expected = self._forecast(reader).expected_answers()
        return expected[:, 0] if self._is_one_column else expected

    def score(self, X: Data, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the coefficient of determination, R², of the forecasts.

        Parameters
        ----------
        X : DataFrame or array-like of shape (n_samples, n_features)
            The answers.
        y : array-like of shape (n_samples,) or (n_samples, n_items)
            The true numbers.
        sample_weight : str or array-like of shape (n_samples,), optional
            A column of ``X``, or the weights of the rows.

        Returns
        -------
        float
            The mean R² of the columns of ``y``. 1 is perfect, and 0 is no better than their means.
        """
        return float(super().score(X, y, self._score_weights(X, sample_weight)))
