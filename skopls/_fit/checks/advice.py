"""Remedies that several messages share, each chosen by the cause of the problem."""

from ..._core.data.answers import CodedAnswers
from ..._core.estimation import EstimationPlan
from ..._core.method import CorrelationMethod
from ..._messages.message import Message, Remedy, passing, say

STABLE = passing(consistent="stable")


def against_inadmissible(plan: EstimationPlan) -> str:
    """Return a sentence of advice against an inadmissible solution.

    The advice depends on the model's correction for attenuation, and on whether it has
    interactions.
    """
    if plan.correction == "consistent":
        return say("Use {}, or revise the blocks.", STABLE)
    if len(plan.structure.interactions):
        return "Use fewer interactions, or more rows."
    return "Use more rows, or merge the blocks or dimensions that overlap most."


def against_indefinite(method: CorrelationMethod, answers: CodedAnswers | None) -> str:
    """Return a sentence of advice against an indefinite correlation matrix, by its likely cause.

    ``answers`` is None for a published matrix.
    """
    if answers is None:
        return "Check the matrix for slips, and give it with more decimals."
    if method.underlying and not answers.continuous.all():
        return "Merge rare categories, or use more rows."
    if method.deletion == "pairwise" and answers.has_missing:
        return say(
            "Its pairs rest on different rows, which {} avoids.", passing(deletion="listwise")
        )
    return "Use more rows, or fewer items."


def with_em(method: CorrelationMethod, *, has_interactions: bool) -> str:
    """Return, as text for a message, the arguments that switch to ``deletion="em"``.

    They include another ``correlation`` if the present one does not work with EM.
    """
    needs_polychorics = has_interactions and not method.underlying
    if method.robust or needs_polychorics or (method.plugged_in and method.underlying):
        return passing(deletion="em", correlation="polychoric")
    if method.plugged_in:
        return passing(deletion="em", correlation="pearson")
    return passing(deletion="em")


def with_correlation(name: str, method: CorrelationMethod) -> str:
    """Return, as text for a message, the arguments that switch to the correlation ``name``.

    ``name`` is "polychoric" or "robust". The arguments include ``deletion="pairwise"`` if the
    present deletion does not work with that correlation.
    """
    if method.fills or (name == "robust" and method.deletion == "em"):
        return passing(correlation=name, deletion="pairwise")
    return passing(correlation=name)


def with_zero_cell(method: CorrelationMethod) -> str:
    """Return, as text for a message, the ``correlation`` argument with ``zero_cell=0.5``."""
    kind = "RobustPolychoric" if method.robust else "Polychoric"
    options = {"zero_cell": 0.5} | ({"robust": True} if method.robust else {})
    return Message(
        Remedy({"correlation": options}, f"correlation={kind}Correlation(zero_cell=0.5)")
    )
