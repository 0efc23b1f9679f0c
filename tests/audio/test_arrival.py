"""The live clock, on made-up times of arrival. Second 0 of the audio airs at time 1000."""

import numpy as np
import pytest
import soxr

from tascore.audio.clock import Jump
from tascore.audio.live import overlap
from tascore.audio.live.arrival import Pacer, WallClock

from ..sounds import RATE, at
from .media import TAPE

STEP = 0.1


def audio(start, end, not_before=0.0, late=0.0, segment=STEP):
    """The audio between two seconds on air, each piece sent when its segment is whole."""
    for number in range(round(start / STEP), round(end / STEP)):
        whole = np.ceil((number + 1) * STEP / segment - 1e-6) * segment
        yield np.ones(10, np.float32), 1000 + max(whole, not_before) + late


def jump(size, landed, arrival):
    return [(Jump(0, landed, size), 1000 + arrival)]


def heard(*stretches):
    """Return the seconds given out, and for each whole second the time on air that was known when it came out."""
    pacer, clock, seconds, times = Pacer(100), WallClock(), 0.0, []

    def batches():
        for stretch in stretches:
            for item, arrival in stretch:
                yield from pacer.add(item, arrival)
        yield from pacer.finish()

    for batch in batches():
        seconds += len(batch.samples) / 100
        if batch.end_time is not None:
            clock.note(seconds, batch.end_time)
            times += [clock.time_at(second) - 1000 for second in range(len(times), int(seconds - 1))]
    return round(seconds, 1), times


@pytest.mark.parametrize(
    "stretches",
    [
        lambda: [audio(0, 60, not_before=16)],
        lambda: [audio(0, 20), audio(20, 60, not_before=29)],
        lambda: [audio(0, 60, not_before=18, segment=6)],
        lambda: [audio(0, 20), jump(600, 620, 20), audio(20, 40), jump(-600, 40, 40), audio(40, 60)],
        lambda: [audio(0, 20), jump(8, 28, 20), audio(20, 60)],
        lambda: [audio(0, 20), jump(8, 28, 28), audio(28, 60)],
        lambda: [audio(0, 18, segment=6), jump(6, 24, 30), audio(24, 60, segment=6)],
        lambda: [audio(0, 20), jump(0.7, 20.7, 20), audio(20, 20.3), jump(-0.7, 20.3, 20.3), audio(20.3, 60)],
    ],
    ids=["backlog", "stall", "segments", "advert", "new clock", "loss", "lost segment", "corrupt timestamp"],
)
def test_arrival_gives_the_time_on_air(stretches):
    seconds, times = heard(*stretches())
    assert seconds == 60
    assert times[:58] == pytest.approx(range(58), abs=0.3)


def test_a_gap_that_no_timestamp_shows_moves_the_wall_clock():
    times = heard(audio(0, 20), audio(27, 60))[1]
    assert (times[10], times[30]) == pytest.approx((10, 37), abs=0.2)


def test_a_stream_that_keeps_gaining_is_not_held_for_long():
    pacer = Pacer(100)
    assert any(batch for second in range(40) for batch in pacer.add(np.ones(100, np.float32), 1000 + second / 2))


def test_a_recording_that_comes_at_once_is_judged_by_its_timestamps():
    def at_once(seconds):
        return [(np.ones(100, np.float32), 1000.0)] * seconds

    advert = [*jump(600, 1000, 0), *at_once(400), *jump(-600, 800, 0)]
    assert heard(at_once(400), advert, at_once(10), jump(8, 818, 0), at_once(10)) == (828, [])


@pytest.mark.parametrize(("new_start", "n_seconds"), [(4, 16), (19, 1), (0, 20), (20, 0), (30, 0)])
def test_the_sound_tells_how_much_of_a_backlog_is_repeated(new_start, n_seconds):
    old, new = (soxr.resample(part, RATE, 8000) for part in (TAPE[: at(20)], TAPE[at(new_start) + 1 :][: at(18)]))
    assert overlap.repeated(old, new, 8000, 8000 * 15, 8000 * 25) == pytest.approx(8000 * n_seconds, abs=1)
