"""Streams and files over HTTP, from servers on loopback."""

import gzip
import itertools
import os
import random
import shutil
import threading
import time
from datetime import datetime

import pytest

import tascore
from tascore.audio.live import web

from .. import servers
from ..servers import Answer, in_chunks, in_turn
from ..sounds import near, starts
from .live import (
    LOGIN,
    SLACK,
    listen,
    needs_openssl,
    on_air,
    paced,
    playlist,
    printed_starts,
    run,
    steady_mp3,
    tape,
    with_password,
)

pytestmark = pytest.mark.usefixtures("beside_the_spot")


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


@needs_openssl
def test_https_goes_through_the_proxy(monkeypatch):
    certificate = servers.certificate_for("127.0.0.1")
    with servers.site({"/": tape("mp3")}, certificate) as (url, _), servers.proxy() as (proxy, targets):
        monkeypatch.setenv("http_proxy", proxy)
        assert (len(listen(url)), set(targets)) == (2, {url.removeprefix("https://")})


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


# Files that drop


def cut_off(content, share, **headers):
    return Answer([content[: round(share * len(content))]], {"Content-Length": len(content), **headers})


def from_range(content):
    def page(request):
        start = int(request.headers["Range"].removeprefix("bytes=").rstrip("-"))
        headers = {"Content-Range": f"bytes {start}-{len(content) - 1}/{len(content)}"}
        return Answer([content[start:]], {"Content-Length": len(content) - start, **headers}, 206)

    return page


DELIVERIES = {
    "drops once": lambda file: [cut_off(file, 0.6), file],
    "drops, and honours ranges": lambda file: [cut_off(file, 0.6), from_range(file)],
    "drops earlier, then is refused": lambda file: [cut_off(file, 0.6), cut_off(file, 0.2), Answer(status=503), file],
    "drops before any audio": lambda file: [cut_off(file, 0.0001), file],
    "chunks": lambda file: [in_chunks(file)],
    "chunks that drop": lambda file: [in_chunks(file[: len(file) // 2], is_whole=False), in_chunks(file)],
    "no length": lambda file: [[file]],
    "no length, and drops": lambda file: [[file[: len(file) // 2]], [file]],
    "compressed, and drops": lambda file: [
        cut_off(gzip.compress(file), share, **{"Content-Encoding": "gzip"}) for share in (0.6, 1)
    ],
}


@pytest.mark.parametrize(
    ("kind", "delivery"),
    [
        *(("mp3", delivery) for delivery in DELIVERIES),
        *itertools.product(["wav", "m4a", "ts", "opus"], ["drops once", "chunks that drop"]),
    ],
)
def test_a_file_gives_each_airing_once_and_ends_however_it_comes(kind, delivery):
    with servers.site({"/": in_turn(*DELIVERIES[delivery](tape(kind)))}) as (url, _):
        matches = listen(url, 5, notes := [])
    assert starts(matches) == near(4, 16, tolerance=0.1)
    assert all(match.coverage > 0.95 for match in matches)
    assert not any("Stopping" in note or "lost" in note for note in notes)


def test_the_command_exits_by_itself_after_a_file_in_chunks():
    with servers.site({"/": in_chunks(tape("mp3"))}) as (url, _):
        assert printed_starts("--input", url) == near(4, 16, tolerance=0.1)


@pytest.mark.parametrize("kind", ["au", "flv", "wma", "ps"])
def test_a_file_with_junk_at_its_end_is_played_once(kind):
    with servers.site({"/": tape(kind) + bytes(300_000)}) as (url, requests):
        assert (len(listen(url, retries=1)), requests) == (2, ["/"])


def test_frame_after_damaged_frame_is_told_in_few_notes():
    with servers.site({"/": tape("mp3") + random.Random(0).randbytes(300_000)}) as (url, _):
        assert len(listen(url, 0, notes := [])) == 2
    assert 0 < len(notes) < 5


def test_a_file_that_changes_meanwhile_is_an_error():
    page = in_turn(cut_off(tape("mp3"), 0.6, ETag='"1"'), tape("mp3", 3, 30))
    with servers.site({"/": page}) as (url, _), pytest.raises(tascore.AudioError, match="the file changed"):
        listen(url, retries=5)


@pytest.mark.parametrize("headers", [{}, {"icy-name": "Test"}, {"Content-Length": 2**31 - 1}])
def test_a_given_clock_goes_on_after_a_reconnection(headers):
    content, began = steady_mp3(), datetime(2001, 3, 2, 18)
    page = in_turn(Answer([content[: 8000 * 13]], headers), Answer([content[8000 * 9 :]], headers), None)
    with servers.site({"/": page}) as (url, _):
        matches = listen(url, retries=1, start_time=began)
    assert [(match.start_time - began).total_seconds() for match in matches] == near(4, 16, tolerance=0.15)


# Passwords


@pytest.mark.parametrize("format", ["csv", "json"])
def test_a_password_is_in_no_match_and_no_note(format):
    with servers.site({"/": in_turn(cut_off(tape("mp3"), 0.6), None, tape("mp3"))}) as (url, _):
        result = run("--input", with_password(url), "--format", format)
    assert url.encode() in result.stdout
    assert url.encode() in result.stderr
    assert b"secret" not in result.stdout + result.stderr


@pytest.mark.parametrize("login", ["me:secret", "secret", "me:a@secret", "me:secret/x", "me:x#secret", "me:x?secret"])
@pytest.mark.parametrize("scheme", ["http", "HTTP", "rtsp", "ftp"])
def test_a_password_is_in_no_error(scheme, login):
    with servers.plain_socket(b"nonsense\r\n\r\n") as host, pytest.raises(tascore.AudioError) as caught:
        listen(f"{scheme}://{login}@{host}/live")
    assert host in str(caught.value)
    assert "secret" not in str(caught.value)


def test_a_password_follows_a_redirect_to_its_own_server_only():
    seen = []

    def noting(page):
        return lambda request: seen.append(request.headers["Authorization"]) or page

    with servers.site(pages := {}) as (url, _), servers.site({"/c": noting(f"{url}/d")}) as (other, _):
        pages |= {"/a": noting("/b"), "/b": noting(f"{other}/c"), "/d": noting(tape("mp3"))}
        assert len(listen(with_password(url) + "/a")) == 2
    assert seen == [LOGIN, LOGIN, None, LOGIN]


def test_a_cookie_that_a_redirect_sets_is_sent():
    pages = {
        "/": Answer(headers={"Location": "/live", "Set-Cookie": "ticket=1"}, status=302),
        "/live": lambda request: tape("mp3") if request.headers["Cookie"] == "ticket=1" else None,
    }
    with servers.site(pages) as (url, _):
        assert len(listen(url)) == 2


def test_redirects_without_end_are_refused():
    with servers.site({"/": "/"}) as (url, _), pytest.raises(tascore.AudioError, match="redirects without end"):
        listen(url)


# Certificates


@needs_openssl
@pytest.mark.parametrize(("address", "is_trusted"), [("127.0.0.1", False), ("127.0.0.2", True)])
def test_a_bad_certificate_is_a_warning_or_on_request_an_error(address, is_trusted, monkeypatch):
    certificate = servers.certificate_for(address)
    if is_trusted:
        monkeypatch.setenv("SSL_CERT_FILE", certificate)
    with servers.site({"/": "/live", "/live": tape("mp3")}, certificate) as (url, requests):
        assert b"certificate" in run("--input", url, "--strict-certificate", status=2).stderr
        assert not requests
        result = run("--input", url)
    assert result.stdout.count(b"\n") == 2
    assert result.stderr.count(b"\n") == result.stderr.count(b"warning: the certificate") == 1


@needs_openssl
def test_a_good_certificate_passes_in_silence(monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", certificate := servers.certificate_for("127.0.0.1"))
    with servers.site({"/": tape("mp3")}, certificate) as (url, _):
        assert (len(listen(url, 0, notes := [], requires_certificate=True)), notes) == (2, [])
