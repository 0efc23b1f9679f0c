"""Every refusal is a TascoreError, and also the built-in error that fits."""

from __future__ import annotations

import errno
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType


class TascoreError(Exception):
    """The base of every error that tascore raises.

    Trouble with a file is also the matching :class:`OSError`, such as :class:`FileNotFoundError`; an argument of
    the wrong type is also a :class:`TypeError`; an unknown recording or spot is also a :class:`KeyError`.

    >>> tascore.Index.open("nowhere.tas")  # doctest: +IGNORE_EXCEPTION_DETAIL
    Traceback (most recent call last):
    MissingFileError: There is no index at nowhere.tas.
    """


class SettingError(TascoreError, ValueError):
    """A setting or argument has a value that cannot be used.

    >>> tascore.Config(contribution=2)
    Traceback (most recent call last):
    tascore.errors.SettingError: contribution is 2; it must be above 0 and at most 1.
    """


class AudioError(TascoreError, ValueError):
    """An input is not usable audio: it is undecodable, empty, silent, too short, or past a limit.

    >>> tascore.find(np.ones(2400), "monday.wav", sample_rate=8000)
    Traceback (most recent call last):
    tascore.errors.AudioError: clip is 0.3 s long; a clip needs at least 0.5 s to be told from other audio.
    """


class AddError(AudioError):
    """Some inputs of :meth:`Index.add` failed. All the others are in the index.

    >>> try:
    ...     index.add(["tuesday.wav", "gone.wav"])
    ... except tascore.AddError as error:
    ...     print(len(error.failures), len(index.recordings))
    1 2
    """

    #: The error of each input that failed, by name.
    failures: Mapping[str, Exception] = MappingProxyType({})


class IndexFormatError(TascoreError, ValueError):
    """An index or a catalogue is damaged, or was written in a newer format.

    >>> _ = (index.path / "manifest").write_bytes(b"")
    >>> try:
    ...     index.verify()
    ... except tascore.IndexFormatError:
    ...     print("damaged")
    damaged
    """


class AudioWarning(UserWarning):
    """A file breaks off or is damaged. The message names the file and the time; the rest was read.

    To refuse such files instead:

    >>> import warnings
    >>> warnings.simplefilter("error", tascore.AudioWarning)
    """


class NotAudioError(AudioError):
    """No reader recognises the file, as with the cover art in a folder of recordings."""


class WrongTypeError(SettingError, TypeError):
    pass


class UnknownRecordingError(SettingError, KeyError):
    # KeyError would put the sentence in quotes.
    __str__ = Exception.__str__


class UnknownSpotError(SettingError, KeyError):
    __str__ = Exception.__str__


class MissingPackageError(TascoreError, ImportError):
    pass


class FileError(TascoreError, OSError):
    def __str__(self) -> str:
        return str(self.args[0])


class MissingFileError(FileError, FileNotFoundError):
    pass


class ExistingFileError(FileError, FileExistsError):
    pass


class ForbiddenFileError(FileError, PermissionError):
    pass


class FolderError(FileError, IsADirectoryError):
    pass


class BusyError(FileError, TimeoutError):
    pass


def missing_track(name: str, track: int, n_tracks: int) -> AudioError:
    return AudioError(f"{name} has no audio track {track}: it has {n_tracks}, counted from 0.")


@contextmanager
def file_errors(action: str) -> Iterator[None]:
    """Raise the system's errors again as tascore's, saying what was being done."""
    try:
        yield
    except (TascoreError, BrokenPipeError):
        raise
    except OSError as cause:
        kinds = (MissingFileError, ExistingFileError, ForbiddenFileError, FolderError)
        kind = next((each for each in kinds if type(cause) in each.__bases__), FileError)
        if cause.errno == errno.ENAMETOOLONG and len(action) > 100:
            action = f"{action[:100]}..."
        error = kind(f"Cannot {action}: {cause.strerror or cause}.")
        error.errno = cause.errno
        raise error from cause
