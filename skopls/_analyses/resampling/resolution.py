"""Whether a test has enough draws to reject anything."""

import math

from ..._core.inference.groups import P_ROUNDING
from ..._messages.message import passing, say, to_act_on

ALPHA = 0.05  # The level of the analyses that take no confidence_level.


def can_reject(n_draws: int, n_tests: int, alpha: float) -> bool:
    """Tell whether Holm's smallest possible p-value, n_tests / (n_draws + 1), reaches alpha."""
    return n_tests / (n_draws + 1) <= alpha + P_ROUNDING


def too_few_draws(
    consequence: str, argument: str, n_draws: int, n_tests: int = 1, alpha: float = ALPHA
) -> list[str]:
    """Say so if the draws that ``argument`` counts are too few, and what follows from that."""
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
