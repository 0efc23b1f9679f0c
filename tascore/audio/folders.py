"""List the files under a folder, and tell recordings from the notes and pictures beside them."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator

from ..errors import AudioError, NotAudioError, TascoreError, file_errors
from .source import Source

MEDIA_SUFFIX = re.compile(
    r"\.(3gp|aac|e?ac3|aif[cf]?|amr|ape|asf|au|avi|bwf|caf|dff|dsf|dts|flac|flv|m2ts|m4[abv]|mk[av]|mov|mp[234ag]|mpeg|mts|mxf"
    r"|og[agv]|opus|r[am]|rf64|shn|sph|tak|ts|tta|vob|w64|wave?|webm|wm[av]|wv)$",
    re.IGNORECASE,
)


def walk(folder: str, skip: str, on_error: Callable[[str, Exception], None]) -> Iterator[str]:
    """Yield every file below ``folder`` in order, following links but entering no folder twice."""
    seen = {os.path.realpath(skip)}
    waiting = [folder]
    while waiting:
        current = os.path.realpath(waiting.pop())
        if current in seen:
            continue
        seen.add(current)
        try:
            with file_errors(f"list {current}"):
                paths = [os.path.join(current, name) for name in sorted(os.listdir(current))]
        except OSError as error:
            on_error(current, error)
            continue
        waiting += filter(os.path.isdir, reversed(paths))
        yield from (path for path in paths if not os.path.isdir(path))


def is_other_kind_of_file(path: str, error: BaseException) -> bool:
    """Whether a file that was found in a folder, and failed, never claimed to be audio."""
    name = os.path.basename(path)
    # macOS leaves a "._" twin beside each file on a shared disk.
    claims_audio = MEDIA_SUFFIX.search(name) and not name.startswith("._")
    return isinstance(error, NotAudioError) and not claims_audio


def _fail(_: str, error: Exception) -> None:
    raise error


def expand(sources: list[Source], on_error: Callable[[str, Exception], None] = _fail) -> list[Source]:
    """Replace each folder by the audio in it, named by the folder as it was given.

    A file that cannot be read stays in the list, to fail when it is read. A folder that cannot be listed, or that
    holds no audio, goes to ``on_error`` with its name.
    """

    def holds_audio(source: Source) -> bool:
        try:
            next(source.blocks())
        except TascoreError as error:
            return not is_other_kind_of_file(source.name, error)
        return True

    expanded = []
    for source in sources:
        if source.path is None or not os.path.isdir(source.path):
            expanded.append(source)
            continue
        root = os.path.realpath(source.path)
        paths = walk(root, os.devnull, on_error)
        files = (Source(os.path.join(source.name, os.path.relpath(path, root)), path, source.track) for path in paths)
        found = list(filter(holds_audio, files))
        if not found:
            on_error(source.name, AudioError(f"The folder {source.name} holds no audio."))
        expanded += found
    return expanded
