import time

import numpy as np


def _timer(clock):
    def timer(function, *arguments, **options):
        """Return the seconds that a call takes, and its result."""
        began = clock()
        result = function(*arguments, **options)
        return clock() - began, result

    return timer


timed = _timer(time.perf_counter)
# For work on the calling thread alone. As in the paper, it leaves out whatever else the machine is doing.
cpu_timed = _timer(time.thread_time)


def row(*cells):
    print(" | ".join(f"{cell:<34}" if number == 0 else f"{cell:>14}" for number, cell in enumerate(cells)), flush=True)


def milliseconds(seconds):
    return f"{1000 * np.median(seconds):.2f} ms", f"{1000 * np.percentile(seconds, 95):.2f} ms"
