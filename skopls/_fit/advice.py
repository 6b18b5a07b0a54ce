"""Remedies that several messages share, each chosen by the cause of the problem."""

from .._core.data.answers import Answers
from .._core.estimation import EstimationPlan
from .._core.method import CorrelationMethod


def against_inadmissible(plan: EstimationPlan) -> str:
    """Advise on an inadmissible solution. Unless it is PLSc's, its interactions are the cause."""
    if plan.correction == "consistent":
        return 'Use consistent="stable", or revise the blocks.'
    return "Use fewer interactions, or more rows."


def against_indefinite(method: CorrelationMethod, answers: Answers | None) -> str:
    """Advise on a matrix that needed a repair."""
    if answers is None:
        return "Check the matrix for slips, and give it with more decimals."
    if method.underlying and not answers.continuous.all():
        return "Merge rare categories, or use more rows."
    if method.deletion == "pairwise" and answers.has_missing:
        return 'Its pairs rest on different rows, which deletion="listwise" avoids.'
    return "Use more rows, or fewer items."


def with_em(method: CorrelationMethod, *, has_interactions: bool) -> str:
    """Write the arguments that switch to EM, with a kind of correlation that allows it."""
    needs_polychorics = has_interactions and not method.underlying
    if method.robust or needs_polychorics or (method.plugged_in and method.underlying):
        return 'deletion="em", correlation="polychoric"'
    return 'deletion="em", correlation="pearson"' if method.plugged_in else 'deletion="em"'


def with_correlation(name: str, method: CorrelationMethod) -> str:
    """Write those that switch to "polychoric" or "robust", with a deletion that allows it."""
    clashes = method.fills or (name == "robust" and method.deletion == "em")
    return f'correlation="{name}"' + (', deletion="pairwise"' if clashes else "")


def with_zero_cell(method: CorrelationMethod) -> str:
    """Write the argument that fills the empty cells of tables."""
    kind = "RobustPolychoric" if method.robust else "Polychoric"
    return f"correlation={kind}Correlation(zero_cell=0.5)"
