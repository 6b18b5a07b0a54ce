"""Remedies that several messages share, each chosen by the cause of the problem."""

from ..._core.data.answers import CodedAnswers
from ..._core.estimation import EstimationPlan
from ..._core.method import CorrelationMethod
from ..._messages.message import Message, Remedy, passing, say

STABLE = passing(consistent="stable")


def against_inadmissible(plan: EstimationPlan) -> str:
    """Return the remedy for an inadmissible solution that fits the model's estimator and terms."""
    if plan.correction == "consistent":
        return say("Use {}, or revise the blocks.", STABLE)
    if len(plan.structure.interactions):
        return "Use fewer interactions, or more rows."
    return "Use more rows, or merge the blocks or dimensions that overlap most."


def against_indefinite(method: CorrelationMethod, answers: CodedAnswers | None) -> str:
    """Return the remedy for an indefinite correlation matrix, chosen by its likely cause."""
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
    """Return the arguments that switch to EM, with a kind of correlation that allows it."""
    needs_polychorics = has_interactions and not method.underlying
    if method.robust or needs_polychorics or (method.plugged_in and method.underlying):
        return passing(deletion="em", correlation="polychoric")
    if method.plugged_in:
        return passing(deletion="em", correlation="pearson")
    return passing(deletion="em")


def with_correlation(name: str, method: CorrelationMethod) -> str:
    """Return the arguments that switch to "polychoric" or "robust", with a valid deletion."""
    if method.fills or (name == "robust" and method.deletion == "em"):
        return passing(correlation=name, deletion="pairwise")
    return passing(correlation=name)


def with_zero_cell(method: CorrelationMethod) -> str:
    """Return the argument that adds 0.5 to the empty cells of the two-way tables."""
    kind = "RobustPolychoric" if method.robust else "Polychoric"
    options = {"zero_cell": 0.5} | ({"robust": True} if method.robust else {})
    return Message(
        Remedy({"correlation": options}, f"correlation={kind}Correlation(zero_cell=0.5)")
    )
