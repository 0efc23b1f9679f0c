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


def _is_path(name: str) -> bool:
    # "AC/DC" and "</b>" are names, and stay whole.
    return stem(name) != file_name(name) or bool(re.match(r"/|[A-Za-z]:\\|\\\\", name))


def _path(text: str) -> str:
    return folded(text).replace("\\", "/")


class Names:
    """Finds which of some names a cell means."""

    def __init__(self, names: Iterable[str], aliases: Mapping[str, Iterable[str]] | None = None) -> None:
        self._exact: dict[str, list[str]] = {}
        self._by_path, self._by_file, self._by_stem = defaultdict(list), defaultdict(list), defaultdict(list)
        for name in dict.fromkeys(names):
            self._exact[writable(name)] = [name]
            self._by_path[_path(name)].append(name)
            self._by_file[folded(file_name(name))].append(name)
            stems = {stem(name)}
            if "*" in name and _is_path(name):
                stems |= {stem(part).strip("*_-. ") for part in re.split(r"[/\\]", _from_last_folder(name))} - {""}
            for key in set(map(folded, stems)):
                self._by_stem[key].append(name)
        for name, others in (aliases or {}).items():
            for key in set(map(_path, others)) - {_path(name)}:
                self._by_path[key].append(name)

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
