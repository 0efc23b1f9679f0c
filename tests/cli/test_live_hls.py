"""HLS, from servers on loopback."""

import gzip
import re
import subprocess
import time
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

import tascore
from tascore.audio.live import feed, hls, web

from .. import servers
from ..audio.media import id3
from ..servers import Answer, in_turn
from ..sounds import near, starts
from .live import (
    LOGIN,
    SLACK,
    listen,
    needs_openssl,
    on_air,
    playlist,
    printed_starts,
    segments,
    steady_mp3,
    tape,
    with_password,
)

pytestmark = pytest.mark.usefixtures("beside_the_spot")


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


def encrypted(content, key, initial_vector):
    command = ["openssl", "aes-128-cbc", "-K", key.hex(), "-iv", f"{initial_vector:032x}"]
    return subprocess.check_output(command, input=content)


@needs_openssl
def test_an_encrypted_playlist_is_played_once():
    pages = {"/0.ts": encrypted(tape("ts"), b"a" * 16, 0), "/key": b"a" * 16}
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


# Master playlists


def master(*lines):
    return "\n".join(["#EXTM3U", *lines]).encode()


def rendition(name, attributes=""):
    return f'#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="{name}"{attributes}'


def variant(link):
    return f'#EXT-X-STREAM-INF:BANDWIDTH=1,AUDIO="a"\n{link}'


def two_languages():
    return {
        "/both": playlist("both.ts"),
        "/both.ts": tape("ts"),
        "/one": playlist("one.ts"),
        "/one.ts": tape("ts", 0, 13),
    }


@pytest.mark.parametrize(
    "lines",
    [
        [rendition("x", ',URI="one"'), rendition("y", ',DEFAULT=YES,URI="both"'), variant("video")],
        [rendition("x"), rendition("y", ',DEFAULT=YES,URI="both"'), variant("one")],
    ],
    ids=["separate", "first is in the variant"],
)
def test_the_default_rendition_is_played_unless_a_track_is_chosen(lines):
    with servers.site({"/": master(*lines), **two_languages()}) as (url, _):
        assert (len(printed_starts("--input", url)), len(listen(url, track=0))) == (2, 1)


def endless():
    while True:
        yield steady_mp3()[:8000]
        time.sleep(0.05)


@pytest.mark.parametrize(
    "first",
    [lambda _: None, b"<html>Off air</html>", playlist("gone.ts"), lambda _: endless()],
    ids=["404", "HTML", "no segments", "endless"],
)
def test_a_dead_variant_gives_way_to_the_next(first):
    with servers.site({"/": master(variant("dead"), variant("both")), "/dead": first, **two_languages()}) as (url, _):
        assert starts(listen(url)) == near(4, 16, tolerance=0.1)


def test_a_variant_that_is_an_endless_stream_is_refused():
    pages = {"/": master(variant("live")), "/live": lambda _: endless()}
    with servers.site(pages) as (url, _), pytest.raises(tascore.AudioError, match="a playlist that is not one"):
        listen(url)


# Odd servers


def test_a_gzipped_playlist_is_read():
    with servers.site(
        {**two_languages(), "/": gzipped(master(variant("both"))), "/both": gzipped(playlist("both.ts"))}
    ) as (url, _):
        assert len(listen(url)) == 2


def gzipped(content):
    return Answer([gzip.compress(content)], {"Content-Encoding": "gzip"})


@pytest.mark.parametrize("character", ["\u2028", "\u2029", "\x85", "\x0b", "\x0c", "\x1c"])
def test_only_a_line_feed_or_a_return_ends_a_title(character):
    text = playlist("both.ts").replace(b"#EXTINF:2,", f"#EXTINF:2,News{character}at ten".encode())
    with servers.site({"/": text, "/both.ts": tape("ts")}) as (url, requests):
        assert (len(listen(url)), requests) == (2, ["/", "/both.ts"])


@pytest.mark.parametrize("path", ["/map", "/body"])
def test_one_refusal_of_the_map_or_of_a_segment_loses_nothing(path):
    mp4 = tape("m4a", movflags="empty_moov+default_base_moof", frag_duration=2_000_000)
    header = mp4.index(b"moof") - 4
    pages = {"/": playlist('#EXT-X-MAP:URI="map"', "body"), "/map": mp4[:header], "/body": mp4[header:]}
    pages[path] = in_turn(Answer(status=503), pages[path])
    with servers.site(pages) as (url, _):
        assert (starts(listen(url, 0, notes := [])), notes) == (near(4, 16, tolerance=0.1), [])


def never(_):
    time.sleep(2)


BAD_SEGMENTS = {
    "empty": b"",
    "HTML": b"<html><body>Not here</body></html>",
    "never comes": never,
    "never ends": lambda _: endless(),
    "breaks off": Answer([b"G"], {"Content-Length": 5000}),
    "forbidden": Answer(status=403),
}


@pytest.mark.parametrize("fault", BAD_SEGMENTS)
@pytest.mark.parametrize("kind", ["ts", "mp3"])
def test_a_bad_segment_is_silence_of_its_length(kind, fault, monkeypatch):
    monkeypatch.setattr(web, "TIMEOUT_SECONDS", 1.0)
    monkeypatch.setattr("tascore.audio.live.segments.MAX_SLOWNESS", 0)
    pages = {"/": playlist("a", "b", "c"), "/a": tape(kind, 0, 12), "/b": BAD_SEGMENTS[fault], "/c": tape(kind, 14, 30)}
    with servers.site(pages) as (url, _):
        assert starts(listen(url, 0, notes := [])) == near(4, 16, tolerance=0.2)
    assert len(notes) == 1
    assert "lost 2.00 s" in notes[0]


def test_missing_segments_at_either_end_are_noted():
    with servers.site({"/": playlist("x", "a", "y", "z"), "/a": tape("ts", 2, 26)}) as (url, _):
        assert starts(listen(url, 0, notes := [])) == near(4, 16, tolerance=0.1)
    assert sum(float(re.search(r"lost (\S+) s", note)[1]) for note in notes) == 6


@pytest.mark.parametrize(
    "line", ["#EXT-X-MEDIA-SEQUENCE:x", "#EXTINF:nan,", "#EXT-X-BYTERANGE:-5", "#EXT-X-KEY:METHOD=AES-128,IV=0xZZ"]
)
def test_a_malformed_playlist_is_refused(line):
    with servers.site({"/": playlist(line, "a")}) as (url, _), pytest.raises(tascore.AudioError, match="malformed"):
        listen(url)


# Keys


@needs_openssl
def test_keys_rotate_take_the_segments_number_and_get_the_password():
    def guarded(page):
        return lambda request: page if request.headers["Authorization"] == LOGIN else Answer(status=401)

    first, second, third = segments(tape("ts"), 3).values()
    lines = [
        *('#EXT-X-KEY:METHOD=AES-128,URI="k1"', "0"),
        *('#EXT-X-KEY:METHOD=AES-128,URI="k2",IV=0x09', "1"),
        *("#EXT-X-KEY:METHOD=NONE", "2"),
    ]
    pages = {"/": playlist(*lines, first=5), "/k1": b"a" * 16, "/k2": b"b" * 16, "/2": third}
    pages |= {"/0": encrypted(first, b"a" * 16, 5), "/1": encrypted(second, b"b" * 16, 9)}
    with servers.site({path: guarded(page) for path, page in pages.items()}) as (url, _):
        assert (starts(listen(with_password(url), 0, notes := [])), notes) == (near(4, 16, tolerance=0.1), [])


def test_rights_management_is_named_as_the_cause():
    line = '#EXT-X-KEY:METHOD=SAMPLE-AES,URI="key",KEYFORMAT="com.apple.streamingkeydelivery"'
    with servers.site({"/": playlist(line, "a")}) as (url, _), pytest.raises(tascore.AudioError, match="rights"):
        listen(url)


# Playlists that change


@pytest.fixture
def pauses(monkeypatch):
    """Reload without waiting, and note the seconds that would have passed between requests."""
    noted = []
    for module in (feed, hls):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: 0.0, sleep=noted.append, time=time.time))
    return noted


def window(numbers, first, is_finished=False):
    return playlist(*(f"{number}.ts" for number in numbers), first=first, is_finished=is_finished)


def test_reloading_waits_a_target_duration_after_a_change_and_otherwise_half(pauses):
    lists = [window(range(3), 0)] * 3 + [window(range(4), 0), window(range(15), 0, True)]
    with servers.site({"/": in_turn(*lists), **segments(tape("ts"))}) as (url, _):
        assert starts(listen(url)) == near(4, 16, tolerance=0.1)
    assert pauses == [2, 1, 1, 2]


def test_a_live_playlist_is_joined_three_target_durations_from_its_end(pauses):
    page = in_turn(window(range(9), 0), window(range(15), 0, True))
    with servers.site({"/": page, **segments(tape("ts"))}) as (url, requests):
        assert len(listen(url)) == 1
    assert requests[1] == "/6.ts"


@pytest.mark.parametrize("numbers", [(0, 0, 0), (100, 103, 0), (0, 3, 4), (0, 3, 10**6)], ids=str)
def test_a_media_sequence_that_starts_again_is_followed_at_once(numbers, pauses):
    lists = [window(range(3), numbers[0]), window(range(3, 8), numbers[1]), window(range(8, 15), numbers[2], True)]
    with servers.site({"/": in_turn(*lists), **segments(tape("ts"))}) as (url, _):
        matches = listen(url, 0, notes := [])
    assert (starts(matches), notes) == (near(4, 16, tolerance=0.1), [])


def test_a_station_that_starts_again_under_the_old_names_is_followed(pauses):
    old = segments(tape("ts"))
    pages = dict(old)

    def restart(_):
        pages.update({f"/{number}.ts": old[f"/{number + 8}.ts"] for number in range(7)})
        return window(range(2), 0)

    pages["/"] = in_turn(window(range(3), 0), window(range(8), 0), restart, window(range(7), 0, True))
    with servers.site(pages) as (url, _):
        assert starts(listen(url)) == near(4, 16, tolerance=0.1)


@pytest.mark.parametrize("has_dates", [False, True], ids=["by its numbers", "by its dates"])
def test_a_new_start_is_noticed_though_it_has_reached_the_last_name_played(has_dates, pauses):
    old = list(segments(tape("ts")).values())
    pages = {f"/{number}.ts": content for number, content in enumerate(old)}

    def listed(numbers, second, is_finished=False):
        date = [dated(f"2026-03-02T18:00:{second:02}Z")] * has_dates
        return playlist(*date, *(f"{number}.ts" for number in numbers), first=numbers[0], is_finished=is_finished)

    def restart(_):
        pages.update({f"/{number}.ts": content for number, content in enumerate(old[6:])})
        return listed(range(9), 12, is_finished=True)

    pages["/"] = in_turn(listed(range(3), 0), listed(range(0 if has_dates else 2, 6), 0), restart)
    with servers.site(pages) as (url, _):
        assert starts(listen(url)) == near(4, 16, tolerance=0.1)


def test_an_old_copy_of_the_playlist_repeats_nothing(pauses):
    lists = [window(range(3), 0), window(range(2, 11), 2), window(range(1, 7), 1), window(range(9, 15), 9, True)]
    with servers.site({"/": in_turn(*lists), **segments(tape("ts"))}) as (url, _):
        assert starts(listen(url)) == near(4, 16, tolerance=0.1)


def test_segments_that_left_the_playlist_unheard_are_silence(pauses):
    lists = [window(range(3), 0), window(range(6), 0), window(range(7, 15), 7, True)]
    with servers.site({"/": in_turn(*lists), **segments(tape("ts"))}) as (url, _):
        assert starts(listen(url, 0, notes := [])) == near(4, 16, tolerance=0.3)
    assert "lost 2.00 s" in notes[0]


def test_a_variant_that_dies_is_replaced_and_nothing_is_counted_twice(pauses):
    pages = {
        "/": master(variant("main"), variant("spare")),
        "/main": in_turn(window(range(3), 0), window(range(6), 0), None),
        "/spare": in_turn(
            playlist("long.ts", "5.ts", first=70, is_finished=False),
            playlist("long.ts", *(f"{n}.ts" for n in range(5, 15)), first=70),
        ),
        **(parts := segments(tape("ts"))),
        "/long.ts": b"".join(parts[f"/{number}.ts"] for number in range(1, 5)),
    }
    with servers.site(pages) as (url, _):
        assert starts(listen(url, retries=2)) == near(4, 16, tolerance=0.2)


# Dates


def dated(text):
    return f"#EXT-X-PROGRAM-DATE-TIME:{text}"


@pytest.mark.parametrize(
    ("lines", "seconds"),
    [
        ([dated("2026-03-02T18:00:00Z"), "#EXTINF:12,\na", "#EXTINF:18,\nb"], (4, 16)),
        (["#EXTINF:12,\na", dated("2026-03-02T19:00:12.000+0100"), "#EXTINF:18,\nb"], (4, 16)),
        ([dated("2026-03-02T18:00:00Z"), "#EXTINF:12,\na", dated("2026-03-02T18:10:12Z"), "#EXTINF:18,\nb"], (4, 616)),
    ],
    ids=["at the start", "later", "with a step"],
)
def test_the_playlists_dates_date_the_audio_unless_a_start_time_is_given(lines, seconds):
    began = datetime(2026, 3, 2, 18, tzinfo=UTC)
    pages = {"/": playlist(*lines), "/a": tape("ts", 0, 12, clock=0), "/b": tape("ts", 12, 30, clock=12)}
    with servers.site(pages) as (url, _):
        assert on_air(listen(url), began.timestamp()) == near(*seconds, tolerance=0.1)
        given = began - timedelta(days=9)
        assert on_air(listen(url, start_time=given), given.timestamp()) == near(4, 16, tolerance=0.1)


def test_dates_serve_a_live_playlist_too(pauses):
    began, names = datetime(2026, 3, 2, 18, tzinfo=UTC), [f"{number}.ts" for number in range(15)]
    page = in_turn(
        playlist(dated(began.isoformat()), *names[:3], is_finished=False), playlist(dated(began.isoformat()), *names)
    )
    with servers.site({"/": page, **segments(tape("ts"))}) as (url, _):
        assert on_air(listen(url), began.timestamp()) == near(4, 16, tolerance=0.1)
