"""libsndfile's MP3 decoder prints its complaints, and has no switch that we can reach."""

cdef extern from "audio/decode/quiet.h":
    void quiet_begin()
    bint quiet_end()


def quietly(function, *arguments):
    """Return the result of a call, and whether C code tried to print on standard error during it."""
    quiet_begin()
    try:
        result = function(*arguments)
    finally:
        has_complained = quiet_end()
    return result, has_complained
