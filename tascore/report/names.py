"""Clips, stations and recordings, by what people call them."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from ..audio.folders import MEDIA_SUFFIX
from ..support.text import folded, writable


def file_name(name: str) -> str:
    return re.split(r"[/\\]", name.rstrip("/\\"))[-1] or name


def stem(name: str) -> str:
    # The ".2" of "cola v1.2" is no extension.
    return re.sub(r"(?<=.)\.(?:[A-Za-z][A-Za-z0-9]{1,3}|3gp)$", "", file_name(name))


def _from_last_folder(name: str) -> str:
    """A station with no label is named like /archive/nhk/*_*.mp3, with a star for each date or number."""
    if "*" not in name:
        return file_name(name)
    folders = re.split(r"[/\\]", name.partition("*")[0])[:-1]
    return name[len("/".join([*folders[:-1], ""])) :]


def short_names(names: Iterable[str]) -> dict[str, str]:
    """Paths without their folders, as long as that leaves them distinct."""
    short = {name: _from_last_folder(name) if _is_path(name) else name for name in names}
    uses = Counter(short.values())
    return {name: text if uses[text] == 1 else name for name, text in short.items()}


def station_names(stations: Iterable[str]) -> dict[str, str]:
    """A station with no label goes by its folder, or by the words in its files' names, as long as that is distinct."""
    names = short_names(stations)
    words = {name: _words_of(name) for name in names if "*" in name and _is_path(name)}
    uses = Counter([*names.values(), *(word for found in words.values() for word in found)])
    for name, found in words.items():
        distinct = [word for word in found if uses[word] == 1]
        # Capitals are more likely a call sign than "logs" is.
        names[name] = max(distinct, key=str.isupper, default=names[name])
    return names


def _words_of(station: str) -> list[str]:
    """What is left of the last folder and the file's name, without the stars."""
    parts = (stem(part).strip("*_-. ") for part in re.split(r"[/\\]", _from_last_folder(station)))
    return list(dict.fromkeys(filter(None, parts)))


def without_band(name: str) -> tuple[str, str]:
    """A station's call sign and its band, which may be empty: WAAA-FM gives waaa and fm."""
    found = re.fullmatch(r"(.{3,}?)[-_ ]*\(?(?<![a-z])(am|fm|tv|dt|hd\d?)\)?", folded(name))
    return (found[1], found[2]) if found else (folded(name), "")


def _without_zeros(code: str) -> str:
    """A spreadsheet turns the cart number 004512 into 4512, or 4512.0."""
    found = re.fullmatch(r"'?0*(\d+?)(?:[.,]0+)?", folded(code))
    return found[1] if found else ""


def _is_path(name: str) -> bool:
    # "AC/DC" and "</b>" are names, and stay whole.
    return stem(name) != file_name(name) or bool(re.match(r"/|[A-Za-z]:\\|\\\\", name))


def _path(text: str) -> str:
    return folded(text).replace("\\", "/")


class Names:
    """Finds which of some names a cell means."""

    def __init__(self, names: Iterable[str], aliases: Mapping[str, Iterable[str]] | None = None) -> None:
        self._exact: dict[str, list[str]] = {}
        self._by_path: dict[str, list[str]] = defaultdict(list)
        self._by_file: dict[str, list[str]] = defaultdict(list)
        self._by_stem: dict[str, list[str]] = defaultdict(list)
        for name in dict.fromkeys(names):
            self._exact[writable(name)] = [name]
            self._by_path[_path(name)].append(name)
            self._by_file[folded(file_name(name))].append(name)
            stems = {stem(name)}
            if "*" in name and _is_path(name):
                stems.update(_words_of(name))
            for key in set(map(folded, stems)):
                self._by_stem[key].append(name)
        for name, others in (aliases or {}).items():
            for key in set(map(_path, others)) - {_path(name)}:
                self._by_path[key].append(name)
        self._by_number: dict[str, list[str]] = defaultdict(list)
        #: Each name's band, and the name.
        self._by_call_sign: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for spelling, meant in (*self._by_path.items(), *self._by_stem.items()):
            call_sign, band = without_band(spelling)
            self._by_call_sign[call_sign] += [(band, name) for name in meant]
            if number := _without_zeros(spelling):
                self._by_number[number] += meant

    def with_number(self, cell: str) -> list[str]:
        """The names that are the same number, whatever zeros lead it."""
        return list(dict.fromkeys(self._by_number.get(_without_zeros(cell), ())))

    def with_call_sign(self, cell: str) -> list[str]:
        """The names that are the same but for a band, which only one of the two states."""
        call_sign, band = without_band(cell)
        alike = self._by_call_sign.get(call_sign, ())
        return list(dict.fromkeys(name for other, name in alike if band == other or not band or not other))

    def spellings(self) -> list[str]:
        return [*self._by_path, *self._by_file, *self._by_stem]

    def find(self, cell: str) -> list[str]:
        """The names that fit best: none, one, or several that the cell does not tell apart."""
        # An apostrophe in front is how a CSV marks text that looks like a formula.
        for text in dict.fromkeys([cell, cell.strip(), cell.strip().removeprefix("'"), cell.strip().rstrip(".")]):
            if found := self._exact.get(text) or self._by_path.get(_path(text)) or self._by_ending(text):
                return found
        return []

    def _by_ending(self, text: str) -> list[str]:
        if file_name(text) == text:
            key = folded(text)
            # The schedule may name the file that the agency sent, in another format.
            return self._by_file.get(key) or self._by_stem.get(key) or self._by_stem.get(MEDIA_SUFFIX.sub("", key), [])
        # "march/cola" is not "april/cola.wav".
        alike = self._by_file.get(folded(file_name(text))) or self._by_stem.get(folded(file_name(text)), [])
        ending = "/" + _path(text).removeprefix("./").lstrip("/")
        return [
            name
            for name in alike
            if ("/" + _path(name)).rpartition("/")[0].endswith(ending.rpartition("/")[0])
            or (_is_path(text) and file_name(name) == name)
        ]
