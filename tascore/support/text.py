"""Text as people type it, and as files name it."""

from __future__ import annotations

import unicodedata

# Characters of no width, which come along when text is pasted.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))


def writable(text: str) -> str:
    """Spell out the bytes of a file's name that were not UTF-8."""
    return text.encode("utf-8", "backslashreplace").decode()


def folded(text: str) -> str:
    """One spelling, whatever the letter case, the spacing and the way that accents were encoded."""
    if text.isascii():
        return " ".join(text.lower().split())
    normal = unicodedata.normalize("NFKC", writable(text))
    return " ".join(normal.translate(_INVISIBLE).casefold().split())


def number_of(count: int, noun: str) -> str:
    """Such as "1 airing" or "2,000 airings"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
