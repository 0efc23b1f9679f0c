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


def run_parts(parts, broadcast, arguments):
    """Run the part that ``--part`` names, or all."""
    if arguments.part not in (None, *parts):
        raise SystemExit(f"The parts of {arguments.benchmark} are {', '.join(parts)}.")
    for name, part in parts.items():
        if arguments.part in (None, name):
            part(broadcast, arguments)
