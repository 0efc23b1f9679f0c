"""Cut a printed table, whose columns are lined up with spaces, into cells."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

MAX_HEADING_WORDS = 3
# No printer's line is longer, and the rest of a longer line goes to the last column.
MAX_WIDTH = 400

_RULE = re.compile(r"[-=_*+| ]+")
_TIME = re.compile(r"\d:\d\d|\d ?[ap]m?\b|\b\d{4}-\d{4}\b", re.IGNORECASE)
_FOOTER = re.compile(r"\b(page:? +\d|printed|generated|totals?\b)", re.IGNORECASE)


class Heading(NamedTuple):
    start: int
    end: int
    is_known: bool


def headings_in(line: str, is_known: Callable[[str], bool]) -> list[Heading]:
    """Each word is a heading, unless it makes a known one with its neighbours."""
    words = [word.span() for word in re.finditer(r"\S+", line[:MAX_WIDTH])]
    headings = []
    while words:
        start, _ = words[0]
        n_words = 1
        for count in range(2, min(MAX_HEADING_WORDS, len(words)) + 1):
            _, end = words[count - 1]
            phrase = line[start:end]
            # In "Cart -Title-", the dashes mark where a column begins.
            if not re.search(r"  | -|- ", phrase) and is_known(phrase):
                n_words = count
        _, end = words[n_words - 1]
        headings.append(Heading(start, end, is_known(line[start:end])))
        del words[:n_words]
    return headings


def split(lines: Sequence[str], header: int, headings: list[Heading]) -> list[list[str]]:
    """The cells of each line. A line that runs across the columns, such as a title, is one cell."""
    titles = set(map(_without_numbers, lines[:header]))
    is_title = [_without_numbers(line) in titles for line in lines]
    is_record = [
        not title and bool(_TIME.search(line)) and not _FOOTER.search(line)
        for line, title in zip(lines, is_title, strict=True)
    ]
    records = list(itertools.compress(lines, is_record))
    others = [line for line in lines[header + 1 :] if _without_numbers(line) not in titles and "  " in line.strip()]
    cuts = _cuts(headings, records or others)

    rows = []
    for line, title, record in zip(lines, is_title, is_record, strict=True):
        cells = [line[start:end].strip() for start, end in itertools.pairwise([0, *cuts, len(line)])]
        if line.split() == lines[header].split():
            cells = [lines[header][start:end].strip(" -=") for start, end in itertools.pairwise([0, *cuts, None])]
        elif _RULE.fullmatch(line):
            cells = []
        elif title or (not record and any(re.fullmatch(r"\S\S", line[cut - 1 : cut + 1]) for cut in cuts)):
            cells = [line.strip()]
        rows.append(cells)
    return rows


def _without_numbers(line: str) -> str:
    return " ".join(re.sub(r"\d+", "", line).split())


def _cuts(headings: list[Heading], records: list[str]) -> list[int]:
    """Where each column but the first begins."""
    width = headings[-1].end
    is_ink = np.zeros((len(records), width), bool)
    for row, line in zip(is_ink, records, strict=True):
        row[: len(line)] = [character != " " for character in line[:width]]
    ink_by_column = "".join("x" if any_ink else " " for any_ink in is_ink.any(axis=0))

    cuts = []
    for left, right in itertools.pairwise(headings):
        gutters = [gap.span() for gap in re.finditer(" +", ink_by_column[left.end : right.start])]
        is_one_phrase = right.start - left.end == 1 and not (left.is_known and right.is_known)
        if gutters:
            _, end = max(reversed(gutters), key=lambda gap: gap[1] - gap[0])
            cuts.append(left.end + end)
        elif not is_one_phrase:
            # Some cells touch their neighbours, so cut where the fewest words are broken.
            places = range(right.start, left.end, -1)
            cuts.append(min(places, key=lambda place: np.count_nonzero(is_ink[:, place - 1] & is_ink[:, place])))
    return cuts
