import time

import numpy as np


def timed(function, *arguments, **options):
    """Return the seconds that a call takes, and its result."""
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result


def row(*cells):
    print(" | ".join(f"{cell:<34}" if number == 0 else f"{cell:>14}" for number, cell in enumerate(cells)), flush=True)


def milliseconds(seconds):
    return f"{1000 * np.median(seconds):.2f} ms", f"{1000 * np.percentile(seconds, 95):.2f} ms"
