"""Findings on the model as a whole: its SRMR, and the check of common method bias."""

from collections.abc import Iterator

import pandas as pd

from ...._messages.findings import Finding
from ...._messages.message import say
from ...._summary.cutoffs import SRMR, method_bias_cutoff
from ...._summary.summary import Summary
from .wording import against_cutoff, listed, number

_NO_TEST = "That cut-off was set for covariance-based models, and is a guide here, not a test."
_LOW_PROVES_LITTLE = "Low values do not rule out a common method, which can bias paths regardless."
_HIGH_PROVES_LITTLE = "Strong true paths raise these values too, so they are no proof of such bias."
_ZERO = 5e-4  # An SRMR that rounds to 0, as it must where the model leaves nothing to explain.


def fit_findings(summary: Summary) -> Iterator[Finding]:
    """Yield the findings on the SRMR and on the full collinearity VIFs."""
    fit = summary._subject()
    limits = [_NO_TEST]
    if len(fit.structure.interactions):
        limits.append("The SRMR takes no account of interactions.")
    srmr = summary.fit.loc["srmr"].dropna()
    if len(srmr) and (srmr < _ZERO).all():
        limit = "Where a model restricts no correlation, that says nothing about its fit."
        yield Finding("The model reproduced the correlations, with an SRMR of 0", "fit", [limit])
    elif len(srmr):
        subject = "The standardized root mean square residual (SRMR)"
        yield Finding(say("{} was {}", subject, _against_srmr(srmr, cited=True)), "fit", limits)
    as_factors = summary.fit_as_factors.loc["srmr"].dropna()
    if fit.structure.reflective.any() and fit.plan.correction == "none" and len(as_factors):
        claim = (
            "With the reflective blocks read as common factors in place of composites, it was {}"
        )
        yield Finding(say(claim, _against_srmr(as_factors)), "fit_as_factors", limits)

    vif = summary.collinearity["vif"]
    if len(vif) > 1:
        yield from against_cutoff(
            "As a check of common method bias, the full collinearity VIFs",
            vif,
            method_bias_cutoff(fit),
            "collinearity",
            if_missed=[_HIGH_PROVES_LITTLE],
            if_met=[_LOW_PROVES_LITTLE],
            is_caveat=True,
        )


def _against_srmr(srmr: pd.Series, *, cited: bool = False) -> str:
    """Return a clause that gives each model's SRMR, and says whether the cut-off was met.

    With ``cited``, it also gives the cut-off's value and source.
    """
    values = listed(f"{number(value)} for the {kind} model" for kind, value in srmr.items())
    bound = say("the cut-off of {}", SRMR.with_source()) if cited else "the cut-off"
    missed = srmr.index[SRMR.is_missed_by(srmr)]
    if not len(missed):
        return say("{}, so {} was met", values, bound)
    which = "" if len(missed) == len(srmr) else f" by the {missed[0]} model"
    return say("{}, so {} was missed{}", values, bound, which)
