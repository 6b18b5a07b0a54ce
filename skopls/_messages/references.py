"""The works that reports cite, and their entries in a list of references."""

from collections.abc import Iterable
from typing import NamedTuple

from .message import Citation, Message, Wording, parts_of, say


class Work(NamedTuple):
    """A published article or book."""

    cited_as: str  # Its authors, as a sentence names them.
    year: int
    authors: str
    title: str
    venue: str  # The journal, or the publisher of a book.
    place: str = ""  # The volume, the issue and the pages of an article.
    doi: str = ""

    def reference(self) -> str:
        """Return the entry in APA style, with the journal, or else the title, in italics."""
        if self.place:
            place = self.place.replace("-", "\N{EN DASH}")
            source = say("{}. {}, {}.", self.title, _italic(self.venue), place)
        else:
            source = say("{}. {}.", _italic(self.title), self.venue)
        link = f" https://doi.org/{self.doi}" if self.doi else ""
        return say("{} ({}). {}{}", self.authors, self.year, source, link)


def _italic(text: str) -> str:
    return Message(Wording(text, italic=True))


WORKS = {
    "aiken1991": Work(
        "Aiken and West",
        1991,
        "Aiken, L. S., & West, S. G.",
        "Multiple regression: Testing and interpreting interactions",
        "Sage",
    ),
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
        "A partial least squares algorithm handling ordinal variables also in presence of a small"
        " number of categories",
        "arXiv:1212.5049",
    ),
    "cheah2018": Work(
        "Cheah et al.",
        2018,
        "Cheah, J.-H., Sarstedt, M., Ringle, C. M., Ramayah, T., & Ting, H.",
        "Convergent validity assessment of formatively measured constructs in PLS-SEM: On using "
        "single-item versus multi-item measures in redundancy analyses",
        "International Journal of Contemporary Hospitality Management",
        "30(11), 3192-3210",
        "10.1108/IJCHM-10-2017-0649",
    ),
    "chin2010": Work(
        "Chin and Dibbern",
        2010,
        "Chin, W. W., & Dibbern, J.",
        "An introduction to a permutation based procedure for multi-group PLS analysis: Results "
        "of tests of differences on simulated data and a cross cultural analysis of the sourcing "
        "of information system services between Germany and the USA",
        "Handbook of partial least squares",
        "171-193",
        "10.1007/978-3-540-32827-8_8",
    ),
    "cinelli2020": Work(
        "Cinelli and Hazlett",
        2020,
        "Cinelli, C., & Hazlett, C.",
        "Making sense of sensitivity: Extending omitted variable bias",
        "Journal of the Royal Statistical Society: Series B",
        "82(1), 39-67",
        "10.1111/rssb.12348",
    ),
    "cohen1988": Work(
        "Cohen",
        1988,
        "Cohen, J.",
        "Statistical power analysis for the behavioral sciences (2nd ed.)",
        "Erlbaum",
    ),
    "cronbach1951": Work(
        "Cronbach",
        1951,
        "Cronbach, L. J.",
        "Coefficient alpha and the internal structure of tests",
        "Psychometrika",
        "16(3), 297-334",
        "10.1007/BF02310555",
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
        "10.25300/MISQ/2015/39.2.02",
    ),
    "dul2016": Work(
        "Dul",
        2016,
        "Dul, J.",
        "Necessary condition analysis (NCA): Logic and methodology of “necessary but not "
        "sufficient” causality",
        "Organizational Research Methods",
        "19(1), 10-52",
        "10.1177/1094428115584005",
    ),
    "fornell1981": Work(
        "Fornell and Larcker",
        1981,
        "Fornell, C., & Larcker, D. F.",
        "Evaluating structural equation models with unobservable variables and measurement error",
        "Journal of Marketing Research",
        "18(1), 39-50",
        "10.1177/002224378101800104",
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
    "glorfeld1995": Work(
        "Glorfeld",
        1995,
        "Glorfeld, L. W.",
        "An improvement on Horn's parallel analysis methodology for selecting the correct number "
        "of factors to retain",
        "Educational and Psychological Measurement",
        "55(3), 377-393",
        "10.1177/0013164495055003002",
    ),
    "green2009": Work(
        "Green and Yang",
        2009,
        "Green, S. B., & Yang, Y.",
        "Reliability of summed item scores using structural equation modeling: An alternative to "
        "coefficient alpha",
        "Psychometrika",
        "74(1), 155-167",
    ),
    "gudergan2008": Work(
        "Gudergan et al.",
        2008,
        "Gudergan, S. P., Ringle, C. M., Wende, S., & Will, A.",
        "Confirmatory tetrad analysis in PLS path modeling",
        "Journal of Business Research",
        "61(12), 1238-1249",
    ),
    "hahn2002": Work(
        "Hahn, Johnson, Herrmann and Huber",
        2002,
        "Hahn, C., Johnson, M. D., Herrmann, A., & Huber, F.",
        "Capturing customer heterogeneity using a finite mixture PLS approach",
        "Schmalenbach Business Review",
        "54(3), 243-269",
    ),
    "hair2019": Work(
        "Hair et al.",
        2019,
        "Hair, J. F., Risher, J. J., Sarstedt, M., & Ringle, C. M.",
        "When to use and how to report the results of PLS-SEM",
        "European Business Review",
        "31(1), 2-24",
        "10.1108/EBR-11-2018-0203",
    ),
    "hair2022": Work(
        "Hair et al.",
        2022,
        "Hair, J. F., Hult, G. T. M., Ringle, C. M., & Sarstedt, M.",
        "A primer on partial least squares structural equation modeling (PLS-SEM) (3rd ed.)",
        "Sage",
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
        "10.1080/00273171.2014.962683",
    ),
    "henseler2015": Work(
        "Henseler, Ringle and Sarstedt",
        2015,
        "Henseler, J., Ringle, C. M., & Sarstedt, M.",
        "A new criterion for assessing discriminant validity in variance-based structural "
        "equation modeling",
        "Journal of the Academy of Marketing Science",
        "43(1), 115-135",
        "10.1007/s11747-014-0403-8",
    ),
    "henseler2016": Work(
        "Henseler, Ringle and Sarstedt",
        2016,
        "Henseler, J., Ringle, C. M., & Sarstedt, M.",
        "Testing measurement invariance of composites using partial least squares",
        "International Marketing Review",
        "33(3), 405-431",
        "10.1108/IMR-09-2014-0304",
    ),
    "holm1979": Work(
        "Holm",
        1979,
        "Holm, S.",
        "A simple sequentially rejective multiple test procedure",
        "Scandinavian Journal of Statistics",
        "6(2), 65-70",
    ),
    "horn1965": Work(
        "Horn",
        1965,
        "Horn, J. L.",
        "A rationale and test for the number of factors in factor analysis",
        "Psychometrika",
        "30(2), 179-185",
        "10.1007/BF02289447",
    ),
    "hu1999": Work(
        "Hu and Bentler",
        1999,
        "Hu, L., & Bentler, P. M.",
        "Cutoff criteria for fit indexes in covariance structure analysis: Conventional criteria "
        "versus new alternatives",
        "Structural Equation Modeling",
        "6(1), 1-55",
        "10.1080/10705519909540118",
    ),
    "hult2018": Work(
        "Hult et al.",
        2018,
        "Hult, G. T. M., Hair, J. F., Proksch, D., Sarstedt, M., Pinkwart, A., & Ringle, C. M.",
        "Addressing endogeneity in international marketing applications of partial least squares "
        "structural equation modeling",
        "Journal of International Marketing",
        "26(3), 1-21",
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
        "10.4018/ijec.2015100101",
    ),
    "kock2018": Work(
        "Kock and Hadaya",
        2018,
        "Kock, N., & Hadaya, P.",
        "Minimum sample size estimation in PLS-SEM: The inverse square root and gamma-exponential"
        " methods",
        "Information Systems Journal",
        "28(1), 227-261",
        "10.1111/isj.12131",
    ),
    "liengaard2021": Work(
        "Liengaard et al.",
        2021,
        "Liengaard, B. D., Sharma, P. N., Hult, G. T. M., Jensen, M. B., Sarstedt, M., Hair, J. "
        "F., & Ringle, C. M.",
        "Prediction: Coveted, yet forsaken? Introducing a cross-validated predictive ability test"
        " in partial least squares path modeling",
        "Decision Sciences",
        "52(2), 362-392",
        "10.1111/deci.12445",
    ),
    "park2012": Work(
        "Park and Gupta",
        2012,
        "Park, S., & Gupta, S.",
        "Handling endogenous regressors by joint estimation using copulas",
        "Marketing Science",
        "31(4), 567-586",
        "10.1287/mksc.1120.0718",
    ),
    "preacher2007": Work(
        "Preacher, Rucker and Hayes",
        2007,
        "Preacher, K. J., Rucker, D. D., & Hayes, A. F.",
        "Addressing moderated mediation hypotheses: Theory, methods, and prescriptions",
        "Multivariate Behavioral Research",
        "42(1), 185-227",
        "10.1080/00273170701341316",
    ),
    "ringle2016": Work(
        "Ringle and Sarstedt",
        2016,
        "Ringle, C. M., & Sarstedt, M.",
        "Gain more insight from your PLS-SEM results: The importance-performance map analysis",
        "Industrial Management & Data Systems",
        "116(9), 1865-1886",
        "10.1108/IMDS-10-2015-0449",
    ),
    "sarstedt2011": Work(
        "Sarstedt, Henseler and Ringle",
        2011,
        "Sarstedt, M., Henseler, J., & Ringle, C. M.",
        "Multigroup analysis in partial least squares (PLS) path modeling: Alternative methods "
        "and empirical results",
        "Advances in International Marketing",
        "22, 195-218",
        "10.1108/S1474-7979(2011)0000022012",
    ),
    "schuberth2018": Work(
        "Schuberth, Henseler and Dijkstra",
        2018,
        "Schuberth, F., Henseler, J., & Dijkstra, T. K.",
        "Partial least squares path modeling using ordinal categorical indicators",
        "Quality & Quantity",
        "52(1), 9-35",
    ),
    "sharma2023": Work(
        "Sharma et al.",
        2023,
        "Sharma, P. N., Liengaard, B. D., Hair, J. F., Sarstedt, M., & Ringle, C. M.",
        "Predictive model assessment and selection in composite-based modeling using PLS-SEM: "
        "Extensions and guidelines for using CVPAT",
        "European Journal of Marketing",
        "57(6), 1662-1677",
        "10.1108/EJM-08-2020-0636",
    ),
    "shmueli2016": Work(
        "Shmueli et al.",
        2016,
        "Shmueli, G., Ray, S., Velasquez Estrada, J. M., & Chatla, S. B.",
        "The elephant in the room: Predictive performance of PLS models",
        "Journal of Business Research",
        "69(10), 4552-4564",
        "10.1016/j.jbusres.2016.03.049",
    ),
    "shmueli2019": Work(
        "Shmueli et al.",
        2019,
        "Shmueli, G., Sarstedt, M., Hair, J. F., Cheah, J.-H., Ting, H., Vaithilingam, S., & "
        "Ringle, C. M.",
        "Predictive model assessment in PLS-SEM: Guidelines for using PLSpredict",
        "European Journal of Marketing",
        "53(11), 2322-2347",
        "10.1108/EJM-02-2019-0189",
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
        "10.1086/651257",
    ),
    "zumbo2007": Work(
        "Zumbo, Gadermann and Zeisser",
        2007,
        "Zumbo, B. D., Gadermann, A. M., & Zeisser, C.",
        "Ordinal versions of coefficients alpha and theta for Likert rating scales",
        "Journal of Modern Applied Statistical Methods",
        "6(1), 21-29",
        "10.22237/jmasm/1177992180",
    ),
}


def cite(key: str, *, in_text: bool = False) -> str:
    """Return a citation: "Kock 2015" for use in brackets, or with ``in_text`` "Kock (2015)"."""
    work = WORKS[key]
    year = f"({work.year})" if in_text else work.year
    return Message(Citation(key, f"{work.cited_as} {year}"))


def works_cited(texts: Iterable[str]) -> list[str]:
    """Return the APA reference of each work that the texts cite by `cite`, in `WORKS` order."""
    keys = {part.key for text in texts for part in parts_of(text) if isinstance(part, Citation)}
    return [work.reference() for key, work in WORKS.items() if key in keys]
