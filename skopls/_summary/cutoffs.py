"""The customary cut-offs for assessing a path model, each with its published source."""

from dataclasses import dataclass
from typing import Any

from .._fit.fit import Fit
from .._messages.message import say
from .._messages.references import cite


@dataclass(frozen=True)
class Cutoff:
    """A value that a statistic should reach or, if it is a ceiling, should not exceed."""

    value: float
    text: str  # The value as the literature writes it.
    source: str  # A key among the references.
    is_ceiling: bool = False

    def is_missed_by(self, values: Any) -> Any:
        """Return True for each value on the wrong side of the cut-off, and False for NaN."""
        return values > self.value if self.is_ceiling else values < self.value

    def with_source(self) -> str:
        """Return the cut-off and its citation, such as "0.85 (Henseler et al. 2015)"."""
        return say("{} ({})", self.text, cite(self.source))

    def as_rule(self, subject: str) -> str:
        """Return a sentence such as "AVE should reach 0.50 (...).", for the ``subject`` AVE."""
        verb = "not exceed" if self.is_ceiling else "reach"
        return say("{} should {} {}.", subject, verb, self.with_source())


LOADING = Cutoff(0.708, "0.708", "hair2019")  # Such a loading explains half of an item's variance.
FORMATIVE_LOADING = Cutoff(0.5, "0.50", "hair2019")  # For an item whose weight is not significant.
RELIABILITY = Cutoff(0.7, "0.70", "hair2019")
AVE = Cutoff(0.5, "0.50", "fornell1981")
HTMT = Cutoff(0.85, "0.85", "henseler2015", is_ceiling=True)
SRMR = Cutoff(0.08, "0.08", "hu1999", is_ceiling=True)
VIF = Cutoff(3, "3", "hair2019", is_ceiling=True)
CRITICAL_VIF = Cutoff(5, "5", "hair2019", is_ceiling=True)
ABOVE_ONE = 1.0005  # A reliability that shows as more than 1 in three decimals.


def method_bias_cutoff(fit: Fit) -> Cutoff:
    """Return Kock's cut-off for a full collinearity VIF: 3.3 for composites, and 5 for factors.

    A correction for attenuation raises the latent correlations, and so the VIFs.
    """
    value = 5 if fit.is_corrected else 3.3
    return Cutoff(value, f"{value:g}", "kock2015", is_ceiling=True)
