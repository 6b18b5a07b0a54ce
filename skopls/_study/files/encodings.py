"""Decode a text file. An encoding is not guessed, since short survey texts mislead every guesser.

Without a mark or a stated encoding, bytes are read as UTF-8 wherever they are valid as that, and
else as Western (cp1252). So one odd cell changes no other. A warning shows a word that no Western
language could have.
"""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..._messages.lists import join
from ..._messages.message import passing, say

_MARKED = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# What Windows and the Mac save in other regions.
_REGIONAL = {
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1254": "Turkish",
    "gbk": "simplified Chinese",
    "big5": "traditional Chinese",
    "cp932": "Japanese",
    "cp949": "Korean",
    "cp1253": "Greek",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "mac_roman": "an old Mac's",
}
_START = 100_000  # The bytes from which the whole is judged.
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_BINARY_SHARE = 0.04  # A tenth of compressed bytes are control characters, and none of a text's.

# cp1252 leaves five bytes undefined, which keep their own numbers.
_WESTERN = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_TO_BYTES = {ord(character): byte for byte, character in _WESTERN.items()}
_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿ",  # French, Dutch
    "äöüßé",
    "áéíñóúü",
    "áâãàçéêíóôõú",
    "àèéìíòóùúïüç",  # Italian, Catalan
    "åäöæøéèóôõüšž",  # Nordic, Estonian
)
_PUNCTUATION = re.compile(r"[@\[-`{-~‘’‚´“”„«»‹›–—…•·°ªº€®™©µ×÷\xa0\xad]")  # noqa: RUF001
_WORD = re.compile(r"[^\x00-?]+")  # Half of a Chinese character may read as anything from @ on.


class Text(NamedTuple):
    """A decoded file."""

    text: str
    is_assumed_western: bool = False


def check_encoding(encoding: str | None) -> None:
    """Refuse a name that is no text encoding's."""
    try:
        "a".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError, ValueError):
        raise ValueError(
            f"The encoding {encoding!r} is unknown. Usual are utf-8, cp1252, {join(_REGIONAL)}."
        ) from None


def decode(content: bytes, wanted: Sequence[str], encoding: str | None) -> Text:
    """Go by a byte-order mark, else by ``encoding``, and else by the ``wanted`` names."""
    for marked, marks in _MARKED.items():
        if content.startswith(marks):
            return Text(content.decode(marked))
    if encoding is not None and not content.startswith(codecs.BOM_UTF8):
        return Text(_decode_as_stated(content, encoding))
    start = content[:_START]
    for wide, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes) and 2 * start.count(0) <= len(start):
            return Text(content.decode(wide))
    _refuse_binary(start)

    try:
        return Text(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        text = re.sub(rb"[\x80-\xff]+", _as_utf8, content).decode("utf-8-sig")
    if not _has_names(text[:_START], wanted):
        for regional in _REGIONAL:
            if _has_names(start.decode(regional, "replace"), wanted):
                return Text(content.decode(regional, "replace"))
    return Text(text, is_assumed_western=True)


def _as_utf8(run: re.Match[bytes]) -> bytes:
    """Keep bytes that are valid UTF-8, and take any others as Western."""
    try:
        return run[0].decode().encode()
    except UnicodeDecodeError:
        return run[0].decode("latin-1").translate(_WESTERN).encode()


def _decode_as_stated(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} is no text in the encoding {encoding!r}. State another, or none."
        ) from None


def _has_names(text: str, wanted: Sequence[str]) -> bool:
    folded = text.casefold()
    return all(name.casefold() in folded for name in wanted if not name.isascii())


def _refuse_binary(start: bytes) -> None:
    start = start.rstrip(b"\x00\x1a")
    first_line = re.split(rb"[\r\n]", start, maxsplit=1)[0]
    has_many = len(_CONTROL.findall(start)) > _BINARY_SHARE * len(start)
    if start.startswith((b"%PDF", b"\x89PNG")) or (has_many and _CONTROL.search(first_line)):
        raise ValueError(
            "It is a binary file of a kind that skopls does not read. Export the answers as CSV, "
            "Excel, SPSS or Stata, and unpack a compressed file first."
        )


def check_western(texts: Iterable[str]) -> list[str]:
    """Warn if one of these texts, which were taken as Western, has a word that cannot be."""
    words = (word for text in texts if _may_be_western(text) for word in _WORD.findall(text))
    odd = [word for word in words if any(map(_is_implausible, _PUNCTUATION.split(word)))]
    if not odd:
        return []
    word = max(odd[:100], key=len)
    likely = [name for name in _REGIONAL if _is_a_word(_read_as(word, name))]
    shown = join(f"{_read_as(word, name)!r} in {name} ({_REGIONAL[name]})" for name in likely)
    readings = f" That is {shown}." if shown else ""
    remedy = passing(encoding=next(iter(likely), "cp1252"))
    return [
        say(
            "The file states no encoding, and read as Western it has the word {word!r}, so its "
            "labels may be garbled.{readings} Pass the right one, such as {remedy}, or save the "
            "file as CSV UTF-8.",
            word=word,
            readings=readings,
            remedy=remedy,
        )
    ]


def _may_be_western(text: str) -> bool:
    return not text.isascii() and all(c.isascii() or ord(c) in _TO_BYTES for c in text)


def _is_implausible(word: str) -> bool:
    """Tell a word with a symbol inside, a run of accents, or the letters of several languages."""
    letters = {c for c in word.lower() if c.isalpha() and not c.isascii()}
    bare = word.lstrip("¿¡£¥§±¼½¾").rstrip("²³£½")
    has_symbol = not bare.isalpha() and any(map(str.isalpha, bare))
    has_run = re.search(r"[^\x00-\x7f]{3}", word) is not None
    return has_symbol or has_run or not any(letters <= set(own) for own in _ALPHABETS)


def _read_as(word: str, encoding: str) -> str:
    return word.translate(_TO_BYTES).encode("latin-1").decode(encoding, "replace")


def _is_a_word(text: str) -> bool:
    """Tell letters of one script, with no capital inside."""
    text = "".join(c for c in text if not unicodedata.category(c).startswith("P"))
    if not text.isalpha() or text not in (text.lower(), text.upper(), text.capitalize()):
        return False
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in text}
    is_all_accents = scripts == {"LATIN"} and not any(map(str.isascii, text))
    return len(scripts - {"HIRAGANA", "KATAKANA"}) <= 1 and not is_all_accents
