"""What the check of the scales' order adds to a clean fit."""

from functools import partial
from unittest.mock import patch

from skopls import OrdinalPLSPathModel, PLSPathModel
from skopls.datasets import load_mobile_phone, make_survey
from timing.measuring import in_turns, report, seconds


def without_the_check(work: partial, repeats: int) -> float:
    """Time a fit that neither counts the blocks' tables nor looks for a sign of a wrong order."""
    with (
        patch("skopls._fit.procedure.count_blocks", lambda *_: None),
        patch("skopls._fit.checks.review.looks_unsorted", lambda *_: False),
    ):
        return seconds(work, repeats)


def main() -> None:
    """Time both models on a real survey, and on a large one."""
    surveys = {"mobi": load_mobile_phone(), "10,000 x 18": make_survey(10_000, random_state=0)}
    for name, survey in surveys.items():
        for model in (PLSPathModel, OrdinalPLSPathModel):
            work = partial(model(survey.path_matrix, survey.blocks).fit, survey.data)
            timers = partial(without_the_check, work, 10), partial(seconds, work, 10)
            without, checked = in_turns(*timers, rounds=21)
            added = 100 * (checked / without - 1)
            report(f"The check of order, {model.__name__}, {name}", added, "% more")
