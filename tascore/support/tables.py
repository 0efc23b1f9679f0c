"""Tables for terminals and notebooks. Names stay text in both."""

from __future__ import annotations

import html
import unicodedata
from collections.abc import Mapping, Sequence

Row = Sequence[str]

TEXT_COLUMNS = (
    "name",
    "recording",
    "clip",
    "labels",
    "kind",
    "station",
    "join",
    "state",
    "aliases",
    "words",
    "by",
    "description",
)


def printable(text: str) -> str:
    """Spell out control characters, which could steer a terminal, and bytes that were not UTF-8."""
    unsafe = ("Cc", "Cs", "Zl", "Zp")
    return "".join(ascii(letter)[1:-1] if unicodedata.category(letter) in unsafe else letter for letter in text)


def label_text(labels: Mapping[str, str]) -> str:
    return ", ".join(f"{name}={value}" for name, value in labels.items())


def some_of(names: Sequence[str], limit: int = 5) -> str:
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def _letter_width(letter: str) -> int:
    if unicodedata.combining(letter):
        return 0
    return 2 if unicodedata.east_asian_width(letter) in "WF" else 1


def _width(text: str) -> int:
    return sum(map(_letter_width, text))


def as_text(header: Row, rows: Sequence[Row]) -> str:
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def pad(cell: str, name: str, width: int) -> str:
        padding = " " * (width - _width(cell))
        return cell + padding if name in TEXT_COLUMNS else padding + cell

    return "\n".join("  ".join(map(pad, row, header, widths)).rstrip() for row in cells)


def with_remainder(header: list[str], rows: list[list[str]], n_rows: int) -> tuple[list[str], list[list[str]]]:
    """Say below the first rows of a table how many more it has."""
    if n_rows > len(rows):
        rows = [*rows, [f"... {n_rows - len(rows):,} more", *[""] * (len(header) - 1)]]
    return header, rows


def as_paragraph(text: str) -> str:
    return f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</p>'


def as_html(header: Row, rows: Sequence[Row]) -> str:
    def line(row: Row, tag: str) -> str:
        sides = ("left" if name in TEXT_COLUMNS else "right" for name in header)
        texts = (html.escape(printable(cell)) for cell in row)
        cells = (
            f'<{tag} style="text-align: {side}; white-space: nowrap">{text}</{tag}>'
            for side, text in zip(sides, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(line(row, "td") for row in rows)
    # The last two classes stop MathJax from reading a name between dollar signs as a formula.
    opening = '<table class="dataframe tex2jax_ignore mathjax_ignore">'
    return f"{opening}<thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>"
