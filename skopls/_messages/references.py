"""The works that reports cite."""

from typing import NamedTuple

from .message import Citation, Message


class Work(NamedTuple):
    """One entry of the references."""

    authors: str  # As a sentence names them.
    year: int


WORKS = {
    "bartlett1950": Work("Bartlett", 1950),
    "harman1966": Work("Harman and Jones", 1966),
    "horn1965": Work("Horn", 1965),
    "jennrich1966": Work("Jennrich and Sampson", 1966),
    "kaiser1958": Work("Kaiser", 1958),
    "kaiser1974": Work("Kaiser and Rice", 1974),
    "bollen1992": Work("Bollen and Stine", 1992),
    "cantaluppi2012": Work("Cantaluppi", 2012),
    "cinelli2020": Work("Cinelli and Hazlett", 2020),
    "dempster1977": Work("Dempster, Laird and Rubin", 1977),
    "dijkstra2015": Work("Dijkstra and Henseler", 2015),
    "dul2016": Work("Dul", 2016),
    "fuller1987": Work("Fuller", 1987),
    "geisser1974": Work("Geisser", 1974),
    "hahn2002": Work("Hahn, Johnson, Herrmann and Huber", 2002),
    "hayes2015": Work("Hayes", 2015),
    "henseler2015": Work("Henseler, Ringle and Sarstedt", 2015),
    "henseler2016": Work("Henseler, Ringle and Sarstedt", 2016),
    "kock2015": Work("Kock", 2015),
    "kock2018": Work("Kock and Hadaya", 2018),
    "liengaard2021": Work("Liengaard et al.", 2021),
    "park2012": Work("Park and Gupta", 2012),
    "ringle2016": Work("Ringle and Sarstedt", 2016),
    "schuberth2018": Work("Schuberth, Henseler and Dijkstra", 2018),
    "shmueli2016": Work("Shmueli et al.", 2016),
    "stone1974": Work("Stone", 1974),
    "zhao2010": Work("Zhao, Lynch and Chen", 2010),
}


def cite(key: str, *, in_text: bool = False) -> str:
    """Cite a work for within brackets, or as part of the text with its year in brackets."""
    work = WORKS[key]
    return Message(
        Citation(key, f"{work.authors} " + (f"({work.year})" if in_text else f"{work.year}"))
    )
