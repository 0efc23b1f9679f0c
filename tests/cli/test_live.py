"""Live input, from pipes and from servers on loopback. On the tape, a spot of 6 s airs 4 s and 16 s in."""

import functools
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from datetime import datetime, timedelta

import pytest
import soundfile

import tascore
from tascore import cli
from tascore.audio.live import web
from tascore.cli.listen import Listener

from .. import servers, sounds
from ..audio.media import KINDS, encode, id3, without
from ..sounds import RATE, at, near, starts

SPOT = sounds.spot(0, 6) / 2
TAPE = sounds.join(sounds.programme(0, 4) / 2, SPOT, sounds.programme(1, 6) / 2, SPOT, sounds.programme(2, 8) / 2)
MONITOR = [sys.executable, "-m", "tascore", "monitor", "spot.wav"]
# A wall clock that is 16 s wrong must fail, and a busy machine must not.
SLACK = 2.5


@pytest.fixture(autouse=True)
def _beside_the_spot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("spot.wav", SPOT, RATE)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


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


def listen(url, retries=0, notes=None, track=0):
    return list(
        Listener(["spot.wav"], url, None, None).matches(track, retries, ([] if notes is None else notes).append)
    )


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


# Files and pipes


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


# Plain HTTP


def test_it_reconnects_when_a_stream_drops():
    with servers.serve(tape("mp3", 0, 13), None, tape("mp3", 13, 30)) as (url, requests):
        matches = listen(url, retries=2)
    assert (starts(matches), len(requests)) == (near(4, 16, tolerance=0.2), 5)
    assert matches[0].start_time.tzinfo is not None


@pytest.mark.parametrize(("n_missing_bytes", "n_requests"), [(0, 1), (10**6, 2)])
def test_it_stops_after_a_whole_file_but_not_after_part_of_one(n_missing_bytes, n_requests):
    with servers.serve(tape("mp3"), length=len(tape("mp3")) + n_missing_bytes) as (url, requests):
        assert (starts(listen(url, retries=1)), len(requests)) == (near(4, 16, tolerance=0.2), n_requests)


def test_it_does_not_wait_for_a_stream_that_never_worked():
    with servers.serve() as (url, _):
        assert b"Cannot listen" in run("--input", url, status=2).stderr


@pytest.mark.parametrize("dropped_at", [13, 19])
def test_a_backlog_that_is_sent_again_is_heard_once(dropped_at):
    content = steady_mp3()
    with servers.serve(content[: 8000 * dropped_at], content[8000 * 2 + 77 :]) as (url, _):
        matches = listen(url, retries=1)
    assert starts(matches) == near(4, 16, tolerance=0.1)
    assert all(match.coverage > 0.95 for match in matches)


def test_what_a_reconnection_misses_is_silence():
    began, notes = time.time() - 12, []
    connections = iter([paced(steady_mp3(), began, 0, 12.5), paced(steady_mp3(), began, 15.5, 23)])
    with servers.site({"/": lambda _: next(connections, None)}) as (url, _):
        matches = listen(url, 1, notes)
    assert on_air(matches, began) == near(4, 16, tolerance=SLACK)
    assert starts(matches) == near(4, 16, tolerance=SLACK)
    assert any("of audio while it was down" in note for note in notes)


@pytest.mark.skipif(not shutil.which("icecast2") and not os.environ.get("CI"), reason="needs icecast2")
def test_icecast_gives_each_airing_once_at_its_true_time(tmp_path):
    with servers.Icecast(tmp_path) as icecast:
        began = time.time() - 11
        source = threading.Thread(target=icecast.broadcast, args=(paced(steady_mp3(), began, 0, 25),), daemon=True)
        source.start()
        # Its backlog of 8 s then holds the first airing, and on reconnecting half of the second.
        time.sleep(max(0.5, began + 11.5 - time.time()))
        threading.Timer(began + 19 - time.time(), icecast.drop_listeners).start()
        matches = listen(icecast.url, 1, notes := [])
    assert on_air(matches, began) == near(4, 16, tolerance=SLACK)
    assert matches[1].start - matches[0].start == pytest.approx(12, abs=0.05)
    assert sum("dropped" in note for note in notes) == 2


def test_shoutcast_is_understood():
    with servers.plain_socket(b"ICY 200 OK\r\nicy-name: Test\r\n\r\n" + tape("aac")) as host:
        assert starts(listen(f"http://{host}/;")) == near(4, 16, tolerance=0.1)


def test_a_password_in_the_address_is_sent():
    pages = {"/a%20b": lambda request: tape("mp3") if request.headers["Authorization"] == "Basic bWU6cEA=" else None}
    with servers.site(pages) as (url, _):
        assert len(listen(url.replace("//", "//me:p%40@") + "/a b")) == 2


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_https_goes_through_the_proxy(monkeypatch):
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout - -out -"
    with open("test.pem", "wb") as file:
        file.write(subprocess.run(command.split(), capture_output=True, check=True).stdout)
    with servers.site({"/": tape("mp3")}, "test.pem") as (url, _), servers.proxy() as (proxy, targets):
        monkeypatch.setenv("http_proxy", proxy)
        assert (len(listen(url)), targets) == (2, [url.removeprefix("https://")])


@pytest.mark.parametrize("scheme", ["rtsp", "http", "tcp"])
def test_a_server_that_says_nothing_times_out(scheme, monkeypatch):
    monkeypatch.setattr(web, "TIMEOUT_SECONDS", 0.5)
    with servers.plain_socket() as host, pytest.raises(tascore.AudioError, match="Cannot listen"):
        listen(f"{scheme}://{host}/live")


@pytest.mark.parametrize(
    "text",
    ["{0}/gone\r\n{0}/live\r\n", "\ufeff#EXTM3U\n#EXTINF:-1,Test\nlive\n", "[playlist]\nFile1={0}/live\nTitle1=Test\n"],
)
def test_a_list_of_links_is_followed(text):
    with servers.site(pages := {"/live": tape("mp3")}) as (url, _):
        pages["/listen"] = text.format(url).encode()
        assert len(listen(f"{url}/listen")) == 2


def test_no_link_leads_to_a_local_file_or_round_in_circles(tmp_path):
    (tmp_path / "tape.mp3").write_bytes(tape("mp3"))
    local = (tmp_path / "tape.mp3").as_uri()
    pages = {"/a.m3u": local.encode(), "/b": local, "/c.m3u8": playlist(local), "/d.m3u": b"d.m3u"}
    with servers.site(pages) as (url, _):
        for path in pages:
            with pytest.raises(tascore.AudioError, match="Cannot listen"):
                listen(url + path)


# HLS


@pytest.mark.parametrize("flag", [[], ["#EXT-X-DISCONTINUITY"]], ids=["unflagged", "flagged"])
@pytest.mark.parametrize("later_clock", [11, 900])
def test_a_finished_playlist_is_played_once_with_its_advert(flag, later_clock):
    pages = {
        "/old.m3u8": "/v/master.m3u8",
        "/v/master.m3u8": b"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nlist.m3u8\n",
        "/v/list.m3u8": playlist("a.ts", *flag, "b.ts", *flag, "c.ts"),
        "/v/a.ts": tape("ts", 0, 3, clock=0),
        "/v/b.ts": tape("ts aac", 3, 11, clock=600, mpegts_start_pid=512),
        "/v/c.ts": tape("ts", 11, 30, clock=later_clock),
    }
    with servers.site(pages) as (url, requests):
        assert starts(listen(f"{url}/old.m3u8", retries=3)) == near(4, 16, tolerance=0.2)
    assert requests == list(pages)


def test_a_segment_that_is_missing_leaves_later_times_true():
    pages = segments(tape("ts"))
    pages["/list"] = playlist(*pages)
    del pages["/6.ts"]
    with servers.site(pages) as (url, _):
        assert starts(listen(f"{url}/list", 0, notes := [])) == near(4, 16, tolerance=0.5)
    assert "lost 2.00 s" in notes[0]


def test_segments_of_bare_aac_or_of_one_mp4_are_played():
    aac, mp4 = tape("aac"), tape("m4a", movflags="empty_moov+default_base_moof", frag_duration=2_000_000)
    header, middle = mp4.index(b"moof") - 4, mp4.index(b"moof", len(mp4) // 2) - 4
    ranges = [f"#EXT-X-BYTERANGE:{middle - header}@{header}", "mp4", f"#EXT-X-BYTERANGE:{len(mp4) - middle}", "mp4"]
    pages = {"/0": id3(bytes(63)) + aac[:50_000], "/1": id3(bytes(63)) + aac[50_000:], "/mp4": mp4}
    lists = {"/a": playlist("0", "1"), "/b": playlist(f'#EXT-X-MAP:URI="mp4",BYTERANGE="{header}@0"', *ranges)}
    with servers.site(pages | lists) as (url, _):
        for path in lists:
            assert starts(listen(url + path)) == near(4, 16, tolerance=0.1)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to encrypt")
def test_an_encrypted_playlist_is_played_once():
    command = ["openssl", "aes-128-cbc", "-K", "61" * 16, "-iv", "00" * 16]
    pages = {"/0.ts": subprocess.check_output(command, input=tape("ts")), "/key": b"a" * 16}
    pages["/list.m3u8"] = playlist('#EXT-X-KEY:METHOD=AES-128,URI="key"', "0.ts")
    with servers.site(pages) as (url, _):
        assert starts(listen(f"{url}/list.m3u8", retries=3)) == near(4, 16, tolerance=0.1)


def test_a_live_playlist_gives_the_true_time_through_an_outage_and_ends():
    pages, began = segments(tape("ts")), time.time() - 8.2

    def listed(_):
        n_aired = int((time.time() - began) / 2)
        names = [f"{number}.ts" for number in range(min(n_aired, 6))] + [f"{number}.ts" for number in range(6, 15)] * (
            n_aired >= 8
        )
        return None if n_aired == 7 else playlist(*names, is_finished=n_aired >= 8)

    with servers.site({**pages, "/list": listed}) as (url, requests):
        matches = listen(f"{url}/list", retries=9)
    assert on_air(matches[:1], began) == near(4, tolerance=SLACK)
    assert len(matches) == 2
    assert len(fetched := [path for path in requests if path != "/list"]) == len(set(fetched))
