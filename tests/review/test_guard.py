import queue
import signal
import socket
import subprocess
import sys
import urllib.request
from urllib.parse import urlsplit

import pytest

from tascore.cli import main
from tascore.review.server import Server


def test_nothing_is_answered_without_the_token(client):
    rules = list(client.application.url_map.iter_rules())
    assert len(rules) > 15
    for rule in rules:
        _, path = rule.build(dict.fromkeys(rule.arguments, "1"))
        for query in ("", "token=", "token=é", f"token={client.guard.token[:-1]}"):
            method = "POST" if "POST" in rule.methods else "GET"
            response = client.bare.open(path, method=method, query_string=query, headers={"Accept": "text/html"})
            assert response.status_code == 403
            assert client.guard.token not in response.text


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.org"},
        {"Host": "localhost.example.org:8724"},
        {"Host": "example.org", "X-Forwarded-Host": "localhost"},
        {"Origin": "http://example.org"},
        {"Origin": "http://localhost:8888"},
        {"Origin": "null"},
        {"Referer": "http://localhost.example.org/"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_another_site_is_refused_even_with_the_token(client, catalog, headers):
    for response in (client.get("/", headers), client.post(f"/spots/{catalog['cola'].id}/name", headers, value="x")):
        assert response.status_code == 403
        assert client.guard.token not in response.text
    assert "x" not in catalog


def test_a_tunnel_may_change_the_port(client):
    headers = {"Host": "localhost:9000", "Origin": "http://localhost:9000", "Sec-Fetch-Site": "same-origin"}
    assert client.get("/", headers).status_code == 200


def test_the_token_that_starts_a_browser_works_once(client):
    address = f"/?token={client.guard.single_use_token()}"
    assert client.bare.get(address).location == f"/?token={client.guard.token}"
    assert client.bare.get(address).status_code == 403


def test_the_browser_is_not_started_with_the_lasting_token(catalog, monkeypatch):
    opened = queue.Queue()
    monkeypatch.setattr("webbrowser.open", opened.put)
    server = Server(catalog, port=0)
    server.open_browser()
    first, lasting = urlsplit(opened.get(timeout=60)), urlsplit(server.address)
    server._waitress.task_dispatcher.shutdown()
    server._waitress.close()
    assert first.netloc == lasting.netloc
    assert first.query != lasting.query


def test_the_command_serves_on_loopback_until_ctrl_c(served):
    process, address = served
    assert urlsplit(address).hostname == "127.0.0.1"
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address, timeout=60) as response:
        assert 'value="Bea"' in response.read().decode()
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 0


def test_a_port_that_is_taken_and_a_missing_catalogue_are_named(index, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["review", "tv.tas", "--no-browser", "--port", str(port)]) == 2
    assert f"Cannot listen on port {port}" in capsys.readouterr().err
    assert main(["review", "tv.tas", "--no-browser", "--catalog", "other.sqlite"]) == 2
    assert "There is no catalogue at other.sqlite" in capsys.readouterr().err


def test_no_other_command_imports_the_server():
    code = "import sys, tascore.cli.catalog; tascore.cli.make_parser(); print({'flask', 'waitress'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
