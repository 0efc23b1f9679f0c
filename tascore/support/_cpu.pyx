"""Choose the kernels' instruction set at run time. TASCORE_SIMD overrides the choice."""

import os

from tascore.errors import SettingError

cdef extern from "support/simd.h":
    int best_isa()

NAMES = ("portable", "neon", "avx2", "avx512")

cdef int isa = best_isa()


cdef int current_isa() noexcept nogil:
    return isa


def available():
    """The instruction sets that this processor runs, slowest first."""
    best = NAMES[best_isa()]
    return tuple(name for name in NAMES[:best_isa() + 1] if name != "neon" or best == "neon")


def current():
    return NAMES[isa]


def use(name):
    global isa
    if name not in available():
        raise SettingError(f"TASCORE_SIMD is {name!r}; this processor runs {', '.join(available())}.")
    isa = NAMES.index(name)


use(os.environ.get("TASCORE_SIMD") or current())
