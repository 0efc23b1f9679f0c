"""Find every airing of a clip in hundreds of hours of audio, in milliseconds."""

import os
import sys
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

if TYPE_CHECKING:
    from . import demo, plot, report
    from .audio.excerpt import Excerpt, load
    from .catalog.catalog import Catalog
    from .catalog.spots import Spot
    from .config import Config
    from .errors import AddError, AudioError, AudioWarning, IndexFormatError, SettingError, TascoreError
    from .features.codebook import Codebook
    from .features.encoder import encode
    from .index import Index
    from .monitor import Monitor
    from .piecewise.active import Hits, active_search
    from .piecewise.trajectory import PiecewiseTrajectory
    from .results.match import Match, Span
    from .results.matches import Matches
    from .results.recordings import AddReport, Recording
    from .results.repeats import Repeat, Repeats
    from .search.curve import ScoreCurve
    from .unindexed import find, score_curve

__all__ = [
    "AddError",
    "AddReport",
    "AudioError",
    "AudioWarning",
    "Catalog",
    "Codebook",
    "Config",
    "Excerpt",
    "Hits",
    "Index",
    "IndexFormatError",
    "Match",
    "Matches",
    "Monitor",
    "PiecewiseTrajectory",
    "Recording",
    "Repeat",
    "Repeats",
    "ScoreCurve",
    "SettingError",
    "Span",
    "Spot",
    "TascoreError",
    "active_search",
    "demo",
    "encode",
    "find",
    "load",
    "plot",
    "report",
    "score_curve",
]

# Names load on first use, so that `tascore --help` does not wait for NumPy and SciPy.
_MODULES = {
    "errors": ("AddError", "AudioError", "AudioWarning", "IndexFormatError", "SettingError", "TascoreError"),
    "config": ("Config",),
    "results.match": ("Match", "Span"),
    "results.matches": ("Matches",),
    "results.recordings": ("AddReport", "Recording"),
    "results.repeats": ("Repeat", "Repeats"),
    "audio.excerpt": ("Excerpt", "load"),
    "features.codebook": ("Codebook",),
    "features.encoder": ("encode",),
    "piecewise.active": ("Hits", "active_search"),
    "search.curve": ("ScoreCurve",),
    "piecewise.trajectory": ("PiecewiseTrajectory",),
    "catalog.catalog": ("Catalog",),
    "catalog.spots": ("Spot",),
    "index": ("Index",),
    "unindexed": ("find", "score_curve"),
    "monitor": ("Monitor",),
}


def __getattr__(name: str) -> Any:
    if name in ("demo", "plot", "report"):
        return import_module(f".{name}", __name__)
    for module, names in _MODULES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(f".{module}", __name__), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _built_copy() -> str:
    """Python started in a clone finds the bare sources first. Look past them for the installed package."""
    for folder in (*__path__, *(os.path.join(entry, "tascore") for entry in sys.path)):
        if any(os.path.exists(os.path.join(folder, "support", f"_cpu{suffix}")) for suffix in EXTENSION_SUFFIXES):
            return folder
    raise ImportError(f"tascore's kernels are not compiled. Run `pip install .` in {os.path.dirname(__path__[0])}.")


__path__[:] = [_built_copy()]
