"""Decode a text file, and warn where the result depends on an assumed encoding."""

import re
from collections.abc import Iterable

from ..._messages.lists import listing
from ..._messages.message import passing, say

_CODEC_NAMES = {"sloppy-windows-1252": "cp1252", "utf-8-variants": "utf-8"}  # By ftfy's names.


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Return the text without a byte-order mark, and the encoding that was stated or assumed.

    Raises ValueError, with the line's number, if the bytes are invalid in that encoding.
    """
    import ftfy  # Only programs that read a file pay for its import.

    try:
        text, used = (content.decode(encoding), encoding) if encoding else ftfy.guess_bytes(content)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"Line {line} is no text in the encoding {encoding or error.encoding!r}. State another "
            "encoding, or save the file again in UTF-8."
        ) from None
    return text.removeprefix("\ufeff"), _CODEC_NAMES.get(used, used)


def check_assumed_encoding(values: Iterable[object], encoding: str) -> list[str]:
    """Return a warning that shows the first non-ASCII word among ``values``, if there is one."""
    text = next((text for text in values if isinstance(text, str) and not text.isascii()), None)
    if text is None:
        return []
    word = next(word for word in re.split(r"\s", text, flags=re.ASCII) if not word.isascii())
    return [
        say(
            "The file is not in Unicode and states no encoding. Read as {}, it has the word {}. If "
            "that is right, pass {}. If it is garbled, state the file's own encoding, such as "
            "cp1250 (Central European), cp1251 (Cyrillic), cp1257 (Baltic) or gbk (Chinese), or "
            "save the file as CSV UTF-8.",
            encoding,
            listing([word]),
            passing(encoding=encoding),
        )
    ]
