"""Live input from files and pipes."""

import io
import signal
import subprocess
import time
from datetime import datetime, timedelta

import pytest
import soundfile

from tascore import cli
from tascore.cli.listen import Listener

from ..audio.media import without
from ..sounds import RATE, at, near
from .live import MONITOR, TAPE, printed_starts, run, tape

pytestmark = pytest.mark.usefixtures("beside_the_spot")


def test_a_file_is_stamped_from_its_start_time():
    soundfile.write("tape.wav", TAPE, RATE)
    assert run("--input", "tape.wav", "--start-time", "2026-03-02T18:00:00.5").stdout.startswith(b"2026-03-02 18:00:04")
    match = next(Listener(["spot.wav"], "tape.wav", None, datetime(2026, 3, 2)).matches(0, 0, print))
    assert (match.end_time - datetime(2026, 3, 2)) / timedelta(seconds=1) == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize("kind", ["wav", "mp3"])
def test_it_prints_while_standard_input_is_open_and_ctrl_c_is_quiet(kind):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*MONITOR, "--input", "-"], **pipes) as process:
        process.stdin.write(tape(kind)[: len(tape(kind)) // 2])
        process.stdin.flush()
        assert b"0:00:04.0" in process.stdout.readline()
        # By now it is waiting for more input, inside FFmpeg.
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (cli.INTERRUPTED, b"")


def test_chained_ogg_on_standard_input_may_change_its_rate_and_channels():
    content = b""
    for samples, rate in ((TAPE[: at(12)], RATE), (TAPE[at(12) :].repeat(4).reshape(-1, 2), 2 * RATE)):
        with soundfile.SoundFile(buffer := io.BytesIO(), "w", rate, samples.ndim, format="OGG") as sound:
            for start in range(0, len(samples), 8192):
                sound.write(samples[start : start + 8192])
        content += buffer.getvalue()
    assert printed_starts("--input", "-", input=content) == near(4, 16, tolerance=0.06)


def test_a_piped_capture_keeps_its_clock_through_an_advert_and_a_loss():
    advert = tape("ts ac3", 3, 11, clock=600, mpegts_start_pid=512)
    content = tape("ts", 0, 3, clock=0) + advert + without(tape("ts", 11, 30, clock=11), 0.05, 0.2)
    assert printed_starts("--input", "-", input=content) == near(4, 16, tolerance=0.15)


def test_an_mp4_with_a_late_header_is_refused_from_a_pipe_but_read_from_a_file():
    assert run("--input", "-", status=2, input=tape("m4a")).stderr.count(b"\n") == 1
    with open("tape.m4a", "wb") as file:
        file.write(tape("m4a"))
    with open("tape.m4a", "rb") as file:
        assert printed_starts("--input", "-", stdin=file) == near(4, 16)
