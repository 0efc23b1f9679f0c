import base64
import re
import select
import socket
import ssl
import subprocess
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer, ThreadingHTTPServer
from socketserver import StreamRequestHandler, ThreadingTCPServer
from typing import NamedTuple


@contextmanager
def serve(*bodies, length=None):
    """Answer requests on loopback with these bodies in turn, then with 503. Yield the URL and the paths asked for."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            if len(requests) > len(bodies) or bodies[len(requests) - 1] is None:
                return self.send_error(503)
            self.send_response(200)
            if length:
                self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(bodies[len(requests) - 1])

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/live.mp3", requests
        finally:
            server.shutdown()


@contextmanager
def _running(server):
    server.daemon_threads = True
    server.handle_error = lambda *_: None
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    with server:
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


class Answer(NamedTuple):
    """Exactly this, whatever the headers promise. The connection then closes."""

    chunks: Iterable[bytes] = ()
    headers: Mapping = {}
    status: int = 200


def in_chunks(content, is_whole=True, **headers):
    """An answer with no length, in HTTP's chunked encoding."""
    pieces = [content[at : at + 5000] for at in range(0, len(content), 5000)] + [b""] * is_whole
    return Answer(
        [b"%x\r\n%b\r\n" % (len(piece), piece) for piece in pieces], {"Transfer-Encoding": "chunked", **headers}
    )


def in_turn(*pages):
    """A page that is each of these once, and then stays the last."""
    remaining = iter(pages)

    def page(request):
        current = next(remaining, pages[-1])
        return current(request) if callable(current) else current

    return page


def _as_answer(page):
    if page is None:
        return Answer(status=404)
    if isinstance(page, str):
        return Answer(headers={"Location": page}, status=302)
    if isinstance(page, bytes):
        return Answer([page], {"Content-Length": len(page)})
    return page if isinstance(page, Answer) else Answer(page)


@contextmanager
def site(pages, certificate=None):
    """Serve pages on loopback. Yield the site's URL and the paths asked for.

    A page is bytes, chunks, an Answer, an address to redirect to, or a function from the request to one of those.
    """
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            page = pages.get(self.path)
            answer = _as_answer(page(self) if callable(page) else page)
            self.send_response(answer.status)
            for name, value in answer.headers.items():
                self.send_header(name, value)
            self.end_headers()
            for chunk in answer.chunks:
                self.wfile.write(chunk)

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    if certificate:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate)
        server.socket = context.wrap_socket(server.socket, server_side=True)
    with _running(server) as host:
        yield f"http{'s' if certificate else ''}://{host}", requests


def certificate_for(address):
    """Write a self-signed certificate with its key, and return the file's name."""
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout - -out -"
    made = subprocess.run(
        [*command.split(), "-addext", f"subjectAltName=IP:{address}"], capture_output=True, check=True
    )
    with open("certificate.pem", "wb") as file:
        file.write(made.stdout)
    return "certificate.pem"


@contextmanager
def plain_socket(answer=b""):
    """Accept connections, send these bytes and close, or with none say nothing. Yield the host and port."""

    class Handler(StreamRequestHandler):
        def handle(self):
            self.request.recv(4096)
            self.wfile.write(answer) if answer else self.rfile.read()

    with _running(ThreadingTCPServer(("127.0.0.1", 0), Handler)) as host:
        yield host


@contextmanager
def proxy():
    """Tunnel to ports on loopback. Yield the proxy's URL and the targets asked for."""
    targets = []

    class Handler(BaseHTTPRequestHandler):
        def do_CONNECT(self):
            targets.append(self.path)
            with socket.create_connection(("127.0.0.1", int(self.path.rpartition(":")[2]))) as far:
                self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
                other = {far: self.request, self.request: far}
                while data := (ready := select.select(list(other), [], [])[0][0]).recv(1 << 16):
                    other[ready].sendall(data)

    with _running(ThreadingHTTPServer(("127.0.0.1", 0), Handler)) as host:
        yield f"http://{host}", targets


ICECAST_CONFIG = """<icecast>
<limits><burst-size>65536</burst-size></limits>
<authentication>
<source-password>test</source-password><admin-user>source</admin-user><admin-password>test</admin-password>
</authentication>
<listen-socket><port>{port}</port><bind-address>127.0.0.1</bind-address></listen-socket>
<paths><logdir>/</logdir><webroot>{folder}</webroot><adminroot>{folder}</adminroot></paths>
<logging><accesslog>-</accesslog><errorlog>-</errorlog></logging>
<security><changeowner><user>nobody</user><group>nogroup</group></changeowner></security>
</icecast>"""


class Icecast:
    """Debian's icecast2 on loopback, with one mount."""

    LOGIN = "Basic " + base64.b64encode(b"source:test").decode()

    def __init__(self, folder):
        self._folder = folder

    def __enter__(self):
        # It now and then exits while it starts, and another test may take its port before it does.
        for _ in range(5):
            if self._start():
                return self
        raise RuntimeError(f"icecast2 did not start:\n{(self._folder / 'icecast.log').read_text()}")

    def _start(self):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._address = free.getsockname()
        self.url = f"http://127.0.0.1:{self._address[1]}/live"
        config = self._folder / "icecast.xml"
        config.write_text(ICECAST_CONFIG.format(port=self._address[1], folder=self._folder))
        with open(self._folder / "icecast.log", "w") as log:
            self._process = subprocess.Popen(["icecast2", "-c", config], stdout=log, stderr=log)
        while self._process.poll() is None:
            with suppress(ConnectionError):
                # It accepts connections before it has finished starting.
                self._admin("stats")
                return True
            time.sleep(0.05)
        return False

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def broadcast(self, chunks):
        with socket.create_connection(self._address) as source:
            source.sendall(
                f"PUT /live HTTP/1.0\r\nAuthorization: {self.LOGIN}\r\nContent-Type: audio/mpeg\r\n\r\n".encode()
            )
            source.recv(4096)
            for chunk in chunks:
                source.sendall(chunk)

    def _admin(self, command):
        with closing(HTTPConnection(*self._address)) as connection:
            connection.request("GET", f"/admin/{command}", headers={"Authorization": self.LOGIN})
            return connection.getresponse().read().decode()

    def drop_listeners(self):
        for number in re.findall(r"(?i)<id>(\d+)", self._admin("listclients?mount=/live")):
            self._admin(f"killclient?mount=/live&id={number}")
