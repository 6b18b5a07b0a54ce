"""The works that reports cite."""

from collections.abc import Iterable
from typing import NamedTuple

from .message import Citation, Message, parts_of


class Work(NamedTuple):
    """One entry of the references."""

    cited_as: str  # Its authors, as a sentence names them.
    year: int
    authors: str
    title: str
    venue: str
    place: str = ""  # The volume, the issue and the pages.

    def __str__(self) -> str:
        where = ", ".join(filter(None, [self.venue, self.place.replace("-", "\N{EN DASH}")]))
        return f"{self.authors} ({self.year}). {self.title}. {where}."


WORKS = {
    "bartlett1950": Work(
        "Bartlett",
        1950,
        "Bartlett, M. S.",
        "Tests of significance in factor analysis",
        "British Journal of Statistical Psychology",
        "3(2), 77-85",
    ),
    "bollen1992": Work(
        "Bollen and Stine",
        1992,
        "Bollen, K. A., & Stine, R. A.",
        "Bootstrapping goodness-of-fit measures in structural equation models",
        "Sociological Methods & Research",
        "21(2), 205-229",
    ),
    "cantaluppi2012": Work(
        "Cantaluppi",
        2012,
        "Cantaluppi, G.",
        "A partial least squares algorithm handling ordinal variables also in presence of a "
        "small number of categories",
        "arXiv:1212.5049",
    ),
    "cinelli2020": Work(
        "Cinelli and Hazlett",
        2020,
        "Cinelli, C., & Hazlett, C.",
        "Making sense of sensitivity: Extending omitted variable bias",
        "Journal of the Royal Statistical Society: Series B",
        "82(1), 39-67",
    ),
    "dempster1977": Work(
        "Dempster, Laird and Rubin",
        1977,
        "Dempster, A. P., Laird, N. M., & Rubin, D. B.",
        "Maximum likelihood from incomplete data via the EM algorithm",
        "Journal of the Royal Statistical Society: Series B",
        "39(1), 1-38",
    ),
    "dijkstra2015": Work(
        "Dijkstra and Henseler",
        2015,
        "Dijkstra, T. K., & Henseler, J.",
        "Consistent partial least squares path modeling",
        "MIS Quarterly",
        "39(2), 297-316",
    ),
    "dul2016": Work(
        "Dul",
        2016,
        "Dul, J.",
        "Necessary condition analysis (NCA): Logic and methodology of “necessary but not "
        "sufficient” causality",
        "Organizational Research Methods",
        "19(1), 10-52",
    ),
    "fuller1987": Work("Fuller", 1987, "Fuller, W. A.", "Measurement error models", "Wiley"),
    "geisser1974": Work(
        "Geisser",
        1974,
        "Geisser, S.",
        "A predictive approach to the random effect model",
        "Biometrika",
        "61(1), 101-107",
    ),
    "hahn2002": Work(
        "Hahn, Johnson, Herrmann and Huber",
        2002,
        "Hahn, C., Johnson, M. D., Herrmann, A., & Huber, F.",
        "Capturing customer heterogeneity using a finite mixture PLS approach",
        "Schmalenbach Business Review",
        "54(3), 243-269",
    ),
    "harman1966": Work(
        "Harman and Jones",
        1966,
        "Harman, H. H., & Jones, W. H.",
        "Factor analysis by minimizing residuals (minres)",
        "Psychometrika",
        "31(3), 351-368",
    ),
    "hayes2015": Work(
        "Hayes",
        2015,
        "Hayes, A. F.",
        "An index and test of linear moderated mediation",
        "Multivariate Behavioral Research",
        "50(1), 1-22",
    ),
    "henseler2015": Work(
        "Henseler, Ringle and Sarstedt",
        2015,
        "Henseler, J., Ringle, C. M., & Sarstedt, M.",
        "A new criterion for assessing discriminant validity in variance-based structural "
        "equation modeling",
        "Journal of the Academy of Marketing Science",
        "43(1), 115-135",
    ),
    "henseler2016": Work(
        "Henseler, Ringle and Sarstedt",
        2016,
        "Henseler, J., Ringle, C. M., & Sarstedt, M.",
        "Testing measurement invariance of composites using partial least squares",
        "International Marketing Review",
        "33(3), 405-431",
    ),
    "horn1965": Work(
        "Horn",
        1965,
        "Horn, J. L.",
        "A rationale and test for the number of factors in factor analysis",
        "Psychometrika",
        "30(2), 179-185",
    ),
    "jennrich1966": Work(
        "Jennrich and Sampson",
        1966,
        "Jennrich, R. I., & Sampson, P. F.",
        "Rotation for simple loadings",
        "Psychometrika",
        "31(3), 313-323",
    ),
    "kaiser1958": Work(
        "Kaiser",
        1958,
        "Kaiser, H. F.",
        "The varimax criterion for analytic rotation in factor analysis",
        "Psychometrika",
        "23(3), 187-200",
    ),
    "kaiser1974": Work(
        "Kaiser and Rice",
        1974,
        "Kaiser, H. F., & Rice, J.",
        "Little Jiffy, Mark IV",
        "Educational and Psychological Measurement",
        "34(1), 111-117",
    ),
    "kock2015": Work(
        "Kock",
        2015,
        "Kock, N.",
        "Common method bias in PLS-SEM: A full collinearity assessment approach",
        "International Journal of e-Collaboration",
        "11(4), 1-10",
    ),
    "kock2018": Work(
        "Kock and Hadaya",
        2018,
        "Kock, N., & Hadaya, P.",
        "Minimum sample size estimation in PLS-SEM: The inverse square root and gamma-"
        "exponential methods",
        "Information Systems Journal",
        "28(1), 227-261",
    ),
    "liengaard2021": Work(
        "Liengaard et al.",
        2021,
        "Liengaard, B. D., Sharma, P. N., Hult, G. T. M., Jensen, M. B., Sarstedt, M., Hair, J."
        " F., & Ringle, C. M.",
        "Prediction: Coveted, yet forsaken? Introducing a cross-validated predictive ability "
        "test in partial least squares path modeling",
        "Decision Sciences",
        "52(2), 362-392",
    ),
    "park2012": Work(
        "Park and Gupta",
        2012,
        "Park, S., & Gupta, S.",
        "Handling endogenous regressors by joint estimation using copulas",
        "Marketing Science",
        "31(4), 567-586",
    ),
    "ringle2016": Work(
        "Ringle and Sarstedt",
        2016,
        "Ringle, C. M., & Sarstedt, M.",
        "Gain more insight from your PLS-SEM results: The importance-performance map analysis",
        "Industrial Management & Data Systems",
        "116(9), 1865-1886",
    ),
    "schuberth2018": Work(
        "Schuberth, Henseler and Dijkstra",
        2018,
        "Schuberth, F., Henseler, J., & Dijkstra, T. K.",
        "Partial least squares path modeling using ordinal categorical indicators",
        "Quality & Quantity",
    ),
    "shmueli2016": Work(
        "Shmueli et al.",
        2016,
        "Shmueli, G., Ray, S., Velasquez Estrada, J. M., & Chatla, S. B.",
        "The elephant in the room: Predictive performance of PLS models",
        "Journal of Business Research",
        "69(10), 4552-4564",
    ),
    "shmueli2019": Work(
        "Shmueli et al.",
        2019,
        "Shmueli, G., Sarstedt, M., Hair, J. F., Cheah, J.-H., Ting, H., Vaithilingam, S., & "
        "Ringle, C. M.",
        "Predictive model assessment in PLS-SEM: Guidelines for using PLSpredict",
        "European Journal of Marketing",
        "53(11), 2322-2347",
    ),
    "stone1974": Work(
        "Stone",
        1974,
        "Stone, M.",
        "Cross-validatory choice and assessment of statistical predictions",
        "Journal of the Royal Statistical Society: Series B",
        "36(2), 111-147",
    ),
    "zhao2010": Work(
        "Zhao, Lynch and Chen",
        2010,
        "Zhao, X., Lynch, J. G., Jr., & Chen, Q.",
        "Reconsidering Baron and Kenny: Myths and truths about mediation analysis",
        "Journal of Consumer Research",
        "37(2), 197-206",
    ),
}


def cite(key: str, *, in_text: bool = False) -> str:
    """Cite a work for within brackets, or as part of the text with its year in brackets."""
    work = WORKS[key]
    return Message(
        Citation(key, f"{work.cited_as} " + (f"({work.year})" if in_text else f"{work.year}"))
    )


def works_cited(texts: Iterable[str]) -> list[str]:
    """Return the reference of each work that the texts cite."""
    keys = {part.key for text in texts for part in parts_of(text) if isinstance(part, Citation)}
    return [str(work) for key, work in WORKS.items() if key in keys]
