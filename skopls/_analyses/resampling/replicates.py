"""The estimates of many resamples, and the messages about failed, inadmissible or too few ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._core.arrays import Bools, Floats
from ..._core.estimation import EstimationPlan
from ..._core.inference.groups import P_ROUNDING
from ..._fit.checks.advice import against_inadmissible
from ..._messages.lists import join, was_or_were
from ..._messages.message import Message, Weight, joined, passing, say, to_act_on

FAILURES = (
    "a constant item or an undefined correlation",
    "no convergence of the weights",
    "no convergence of EM",
    "no convergence of the interactions",
    "collinear items or predictors",
)
INADMISSIBLE = (
    "a loading above 1",
    "a reliability above 1",
    "a reliability at or below 0",
    "an indefinite latent correlation matrix",
    "an R2 above 1",
)
_TOO_MANY = 0.25  # If a larger share fails or is inadmissible, the intervals cannot be trusted.
NEGLIGIBLE = 0.01  # This share of the resamples cannot move a 95% interval by much.

ALPHA = 0.05  # The level of the analyses that take no confidence_level.


@dataclass(frozen=True)
class Replicates:
    """The estimates of many samples, with masks of the failed, inadmissible and repaired ones."""

    statistics: dict[str, Floats]  # (sample, quantity), NaN in a sample that failed.
    failures: Bools  # (sample, cause), as in FAILURES.
    inadmissible: Bools  # (sample, cause), as in INADMISSIBLE.
    repaired: Bools  # (sample,)

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """Concatenate batches along the sample axis."""
        names = parts[0].statistics
        return cls(
            {name: np.concatenate([part.statistics[name] for part in parts]) for name in names},
            np.concatenate([part.failures for part in parts]),
            np.concatenate([part.inadmissible for part in parts]),
            np.concatenate([part.repaired for part in parts]),
        )

    def __getitem__(self, part: slice) -> Self:
        """Select samples."""
        statistics = {name: values[part] for name, values in self.statistics.items()}
        return type(self)(
            statistics, self.failures[part], self.inadmissible[part], self.repaired[part]
        )

    @property
    def succeeded(self) -> Bools:
        """A mask of the samples that did not fail."""
        return self.failures.sum(axis=1) == 0

    @property
    def values(self) -> Floats:
        """The estimates (sample, quantity): paths and interactions, then nominal levels' effects.

        The columns are those of `Levels.values`.
        """
        return np.hstack([self.statistics["paths"], self.statistics["levels"]])

    def warnings(self, plan: EstimationPlan) -> list[str]:
        """Return a list with one warning that counts the failed and inadmissible samples, if any.

        The list is empty if there are none, even if some samples' correlations were repaired.
        """
        return self.describe(plan) if self.failures.any() or self.inadmissible.any() else []

    def describe_failures(self, plan: EstimationPlan) -> list[str]:
        """Return a list with one message that counts the failed resamples by cause, or [] if none.

        Unless the failures are negligibly few, the message has a remedy for the commonest cause.
        """
        remedies = (
            "Merge rare categories or levels, or leave out an item that hardly varies.",
            say("Pass {}.", passing(max_iter=plan.iteration.more_iterations)),
            "Leave out the items that fewest answer.",
            "Use fewer interactions.",
            "Merge rare levels, or leave out one of the items or predictors that overlap most.",
        )
        remedy = remedies[self.failures.sum(axis=0).argmax()]
        effect = say("The others may give too narrow intervals. {}", remedy)
        return _count_causes(self.failures, FAILURES, "failed and {are} left out", effect)

    def describe(self, plan: EstimationPlan) -> list[str]:
        """Return one note that counts the failed, inadmissible and repaired resamples, by cause.

        The note is the only entry of a list, which is empty if there are no such resamples.
        """
        effect = "They can inflate the standard errors, so rely on the percentile intervals."
        sentences = [
            *self.describe_failures(plan),
            *_count_causes(
                self.inadmissible,
                INADMISSIBLE,
                "{are} inadmissible and {are} kept",
                say("{} {}", effect, against_inadmissible(plan)),
            ),
            *_count_causes(self.repaired[:, None], ("an indefinite matrix",), "{were} repaired"),
        ]
        return [joined(sentences)] if sentences else []


def _count_causes(flags: Bools, causes: Sequence[str], fate: str, effect: str = "") -> list[str]:
    """Return a list with one message that counts flagged resamples by cause, or [] if none is.

    Parameters
    ----------
    flags : (sample, cause)
        A mask with a column for each of the ``causes``.
    fate : str
        What happened to the flagged resamples, such as "{were} repaired". The verbs in braces,
        "are" and "were", are made to agree with the count.
    effect : str
        The consequence and remedy. If given, the message's weight rises with the flagged share, and
        for a negligible share a reassurance replaces this text.
    """
    if not flags.any():
        return []
    counts = zip(flags.sum(axis=0), causes, strict=True)
    by_cause = join(f"{count} with {cause}" for count, cause in counts if count)
    count = flags.any(axis=1).sum()
    weight = Weight.INFORMS
    if effect and count <= NEGLIGIBLE * len(flags):
        effect = "So few hardly change the intervals."
    elif effect:
        weight = Weight.UNDERMINES if count > _TOO_MANY * len(flags) else Weight.NEEDS_ACTION
    fate = fate.format(are="is" if count == 1 else "are", were=was_or_were(count))
    text = joined([f"{count} of {len(flags)} resamples {fate} ({by_cause}).", effect])
    return [Message(text, weight=weight)]


def describe_resamples(count: int, linearized: bool, n_clusters: int | None = None) -> str:
    """Return a phrase such as "5000 linearized resamples of 30 clusters"."""
    kind = "linearized resamples" if linearized else "resamples"
    return f"{count} {kind} of {n_clusters} clusters" if n_clusters else f"{count} {kind}"


def can_reject(n_draws: int, n_tests: int, alpha: float) -> bool:
    """Return True if there are enough draws for a Holm-corrected p-value to reach ``alpha``.

    The smallest possible one is n_tests / (n_draws + 1).
    """
    return n_tests / (n_draws + 1) <= alpha + P_ROUNDING


def too_few_draws(
    consequence: str, argument: str, n_draws: int, n_tests: int = 1, alpha: float = ALPHA
) -> list[str]:
    """Return a warning if there are too few draws for any test to reject, or else an empty list.

    With Holm's correction, the smallest possible p-value is n_tests / (n_draws + 1), which must not
    exceed ``alpha``. The warning states the ``consequence``, a clause such as "there is no
    verdict", and a sufficient value of the parameter named ``argument``, such as "n_resamples".
    """
    if can_reject(n_draws, n_tests, alpha):
        return []
    smallest = min(n_tests / (n_draws + 1), 1)
    corrected = f" after Holm's correction for {n_tests} tests" if n_tests > 1 else ""
    draws = argument.removeprefix("n_")
    remedy = passing(**{argument: math.ceil(round(n_tests / alpha, 6))})
    return to_act_on(
        [
            say(
                "There are too few {draws} to reject anything: with {n_draws}, no p-value can "
                "fall under {smallest:.3f}{corrected}. So {consequence}. Pass {remedy} or more.",
                draws=draws,
                n_draws=n_draws,
                smallest=smallest,
                corrected=corrected,
                consequence=consequence,
                remedy=remedy,
            )
        ]
    )
