"""The result of a search for segments."""

from dataclasses import dataclass

import pandas as pd

from ..._messages.lists import join
from ..._messages.message import say
from ..._messages.references import cite
from ..._report.document import Document, Section
from ..._report.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class Segmentation(Result):
    """What `segment` returns. Segments are numbered from 1, the largest first.

    Attributes
    ----------
    n_segments : int
        The best number by AIC3, among those with no segment under 5%.
    paths_differ : bool
        Whether those segments beat, by AIC3, as many that share their paths. False for one segment.
    criteria : DataFrame
        By ``n_segments``: ``log_likelihood``, ``n_parameters``, ``aic3``, ``bic``, ``caic``,
        ``entropy`` and ``smallest_share``. Lower criteria are better. Under polychorics the
        likelihood is relative to that of the fit, so only differences count. A number that could
        not be fitted has no figures.
    paths : DataFrame
        By source and target, with a column for each segment. The units are the whole sample's
        standard deviations.
    segments : DataFrame
        Each segment's ``share``.
    residual_variances : DataFrame
        By outcome, with a column for each segment.
    respondents : DataFrame
        On the index of ``X``: the probability of each segment, and the likeliest ``segment``. A row
        that was left out has none.
    notes : list of str
        What needs attention.

    Examples
    --------
    >>> from skopls import OrdinalPLSPathModel, datasets, segment
    >>> survey = datasets.make_survey(path_coef={"B": {"A": 0.5}}, random_state=0)
    >>> model = OrdinalPLSPathModel(survey.path_matrix, survey.blocks)
    >>> segment(model, survey.data, n_segments=2, random_state=0).respondents.columns.tolist()
    [1, 2, 'segment']
    """

    n_segments: int
    paths_differ: bool
    criteria: pd.DataFrame
    paths: pd.DataFrame
    segments: pd.DataFrame
    residual_variances: pd.DataFrame
    respondents: pd.DataFrame
    notes: list[str]
    _subtitle: str

    def _methods(self) -> list[str]:
        return [
            say(
                "Unobserved segments were sought by a finite mixture of the structural equations "
                "({}), and their number was chosen by AIC3.",
                cite("hahn2002"),
            )
        ]

    def _document(self) -> Document:
        headings = {
            "log_likelihood": "ln L",
            "n_parameters": "Parameters",
            "aic3": "AIC3",
            "caic": "CAIC",
        }
        criteria = self.criteria.dropna(subset="log_likelihood").rename_axis("segments")
        footnote = (
            "Lower criteria are better. An entropy under 0.5 means that many rows are in doubt."
        )
        decimals = dict.fromkeys(["log_likelihood", "aic3", "caic"], 1)
        sections = [
            Section(
                "Numbers of segments",
                criteria,
                footnote=footnote,
                headings=headings,
                decimals=decimals,
            )
        ]
        if self.n_segments > 1:
            named = {number: f"Segment {number}" for number in self.paths}
            sections += [
                Section("Paths by segment", self.paths.rename(columns=named), named="others"),
                Section(
                    "Residual variances",
                    self.residual_variances.rename(columns=named),
                    named="others",
                ),
            ]
        return Document("Segments", self._subtitle, sections, self.notes, [self._verdict()])

    def _verdict(self) -> str:
        if self.n_segments == 1:
            if self.criteria["aic3"].count() == 1:
                return "Only one segment was fitted, so this says nothing for or against others."
            return (
                "There is no sign of segments: one population fits best. Segments that are small "
                "or close together can still be missed."
            )
        shares = join(f"{share:.0%}" for share in self.segments["share"])
        was_compared = 1 in self.criteria["aic3"].dropna().index
        verb = "fit best" if was_compared else "were fitted, and not compared with one"
        lead = f"{self.n_segments} segments {verb}, with {shares} of the respondents."
        if self.paths_differ:
            return (
                f"{lead} Their paths differ. A skewed latent variable, a curved path or careless "
                "answers could also explain that, so look for a variable that tells them apart."
            )
        return (
            f"{lead} But their paths need not differ: segments with the same paths fit as well. "
            "Some respondents only follow the model less closely, as with skewed latent variables "
            "or careless answers."
        )
