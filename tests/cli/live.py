"""What the tests of live input share. On the tape, a spot of 6 s airs 4 s and 16 s in."""

import base64
import functools
import io
import json
import shutil
import subprocess
import sys
import time

import pytest

from tascore.cli.listen import Listener

from .. import sounds
from ..audio.media import KINDS, encode
from ..sounds import at

SPOT = sounds.spot(0, 6) / 2
TAPE = sounds.join(sounds.programme(0, 4) / 2, SPOT, sounds.programme(1, 6) / 2, SPOT, sounds.programme(2, 8) / 2)
MONITOR = [sys.executable, "-m", "tascore", "monitor", "spot.wav"]
# A wall clock that is 16 s wrong must fail, and a busy machine must not.
SLACK = 2.5
LOGIN = "Basic " + base64.b64encode(b"me:secret").decode()

needs_openssl = pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")


@functools.cache
def tape(kind, start=0, end=30, rate=None, clock=None, **options):
    format, codec, usual_rate = KINDS[kind]
    stamps = None if clock is None else lambda time: time + clock + 1
    encode(
        buffer := io.BytesIO(), TAPE[at(start) : at(end)], format, codec, rate or usual_rate, stamps=stamps, **options
    )
    return buffer.getvalue()


def steady_mp3():
    """At 8,000 bytes a second."""
    return tape("mp3", write_xing=0, id3v2_version=0)


def paced(content, began, start=0, end=30):
    """Yield each tenth of a second of a stream once it has aired."""
    for tenth in range(round(10 * start), round(10 * end)):
        time.sleep(max(0, began + (tenth + 1) / 10 - time.time()))
        yield content[800 * tenth : 800 * (tenth + 1)]


def listen(url, retries=0, notes=None, track=None, start_time=None, requires_certificate=False):
    listener = Listener(["spot.wav"], url, None, start_time, requires_certificate=requires_certificate)
    return list(listener.matches(track, retries, ([] if notes is None else notes).append))


def with_password(url):
    return url.replace("//", "//me:secret@")


def on_air(matches, began):
    return [match.start_time.timestamp() - began for match in matches]


def run(*options, status=0, **keywords):
    result = subprocess.run([*MONITOR, *options], capture_output=True, timeout=120, **keywords)
    assert result.returncode == status, result.stderr
    return result


def printed_starts(*options, **keywords):
    return [record["start"] for record in json.loads(run(*options, "--format", "json", **keywords).stdout)]


def playlist(*lines, first=0, is_finished=True):
    body = [line if line.startswith("#") else f"#EXTINF:2,\n{line}" for line in lines]
    head = ["#EXTM3U", "#EXT-X-TARGETDURATION:2", f"#EXT-X-MEDIA-SEQUENCE:{first}"]
    return "\n".join(head + body + ["#EXT-X-ENDLIST"] * is_finished).encode()


def segments(content, n_segments=15):
    size = -(-len(content) // 188 // n_segments) * 188
    return {f"/{number}.ts": content[number * size : (number + 1) * size] for number in range(n_segments)}
