"""Fetch over HTTP and HTTPS, through urllib3."""

from __future__ import annotations

import base64
import http.client
import ssl
import time
import urllib.request
import warnings
from collections.abc import Callable, Iterator
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.cookiejar import CookieJar
from typing import Any, NamedTuple
from urllib.parse import SplitResult, quote, unquote, unquote_to_bytes, urljoin, urlsplit

import urllib3
from urllib3.util.ssl_match_hostname import CertificateError

from ...errors import AudioError
from . import addresses, icy
from .streams import HEAD_BYTES, Bytes

Notify = Callable[[str], None]

# A server that is silent for this long has dropped.
TIMEOUT_SECONDS = 10.0
CHUNK_BYTES = 1 << 16
MAX_LIST_BYTES = 1 << 24
MAX_REDIRECTS = 10
# A segment may be listed a moment before every server of a network has it, so 404 is worth another try too.
BRIEF_RETRIES = urllib3.Retry(
    total=2,
    read=False,
    other=0,
    status_forcelist=(404, 408, 429, 500, 502, 503, 504),
    backoff_factor=0.25,
    raise_on_status=False,
    respect_retry_after_header=False,
)
FAILURES = (urllib3.exceptions.HTTPError, http.client.HTTPException, OSError, ValueError)
URL_PUNCTUATION = "!#$%&'()*+,/:;=?@[]|"


class FinalError(AudioError):
    """Trying again would not help."""


class RefusedError(AudioError):
    """The server answered, with an error."""

    status: int = 0


class Origin(NamedTuple):
    """The server that a password or a certificate belongs to."""

    scheme: str
    host: str
    port: int

    @classmethod
    def of(cls, parts: SplitResult) -> Origin:
        return cls(parts.scheme, parts.hostname or "", parts.port or (443 if parts.scheme == "https" else 80))


def cannot_listen(name: str, reason: str, kind: type[AudioError] = AudioError) -> AudioError:
    return kind(f"Cannot listen to {name}: {reason}.")


def _first_cause(error: BaseException) -> BaseException:
    """urllib3 wraps the system's error in several of its own."""
    inner = [error.__cause__, getattr(error, "reason", None), *error.args]
    return next((_first_cause(each) for each in inner if isinstance(each, BaseException)), error)


def _reason(error: BaseException) -> str:
    cause = _first_cause(error)
    return str(getattr(cause, "strerror", None) or cause)[:100].rstrip(".")


def _escaped(url: str) -> str:
    parts = urlsplit(addresses.without_password(url))
    host = parts.netloc if parts.netloc.isascii() else parts.netloc.encode("idna").decode()
    return quote(parts._replace(netloc=host, fragment="").geturl(), URL_PUNCTUATION, errors="surrogateescape")


def _proxy_for(url: str) -> str | None:
    parts = urlsplit(url)
    proxies = urllib.request.getproxies()
    # As in FFmpeg, http_proxy serves https too.
    proxy = proxies.get(parts.scheme) or proxies.get("http")
    if not proxy or urllib.request.proxy_bypass(parts.netloc):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


class Response:
    """A server's answer, whose ``body`` is read as it arrives."""

    def __init__(self, raw: urllib3.BaseHTTPResponse, url: str) -> None:
        self._raw = raw
        #: The address after any redirects, with no password.
        self.url = url
        self.headers = raw.headers
        self.is_partial = raw.status == HTTPStatus.PARTIAL_CONTENT
        self.stated_length = raw.length_remaining
        self.body = Bytes(self._chunks())
        #: When the latest bytes came, in seconds since 1970.
        self.received_at = time.time()
        #: Why the body broke off, if it did.
        self.failure: str | None = None
        #: The time, by ``time.monotonic``, at which to stop reading.
        self.deadline = float("inf")

    def _chunks(self) -> Iterator[bytes]:
        try:
            while chunk := self._raw.read1(CHUNK_BYTES, decode_content=True):
                self.received_at = time.time()
                yield chunk
                if time.monotonic() > self.deadline:
                    self.failure = "the answer does not end"
                    return
            if self._raw.length_remaining:
                self.failure = "the answer breaks off"
        except FAILURES as error:
            self.failure = _reason(error)

    @property
    def age_seconds(self) -> float | None:
        """How long ago the content changed, to the second, if the server says."""
        try:
            now, changed = (parsedate_to_datetime(self.headers[name]) for name in ("Date", "Last-Modified"))
            return (now - changed).total_seconds()
        except (KeyError, ValueError, TypeError):
            return None

    def close(self) -> None:
        self._raw.close()
        self._raw.release_conn()

    def __enter__(self) -> Response:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Client:
    """Speaks only HTTP and HTTPS, so no link or redirect leads to a local file."""

    def __init__(self, name: str, notify: Notify, requires_certificate: bool = False) -> None:
        self.name = name
        self.requires_certificate = requires_certificate
        self._notify = notify
        self._cookies = CookieJar()
        self._logins: dict[Origin, str] = {}
        self._uncertified: set[Origin] = set()
        self._managers: dict[tuple[str | None, bool], urllib3.PoolManager] = {}

    def open(self, url: str, byte_range: str | None = None, retries: urllib3.Retry | bool = False) -> Response:
        """Redirects are taken one at a time, since each server has its own password, cookies and proxy."""
        try:
            for _ in range(MAX_REDIRECTS + 1):
                if addresses.scheme_of(url) not in addresses.WEB_SCHEMES:
                    raise cannot_listen(self.name, "it leads to an address that is not http or https")
                self._remember_login(url)
                url = _escaped(url)
                raw = self._request(url, byte_range, retries)
                response = Response(raw, url)
                if raw.status < HTTPStatus.MULTIPLE_CHOICES:
                    return response
                response.close()
                if not (location := raw.get_redirect_location()):
                    refusal = RefusedError(
                        f"Cannot listen to {self.name}: the server answered {raw.status} {raw.reason}."
                    )
                    refusal.status = raw.status
                    raise refusal
                url = urljoin(url, quote(location, URL_PUNCTUATION, encoding="latin-1"))
        except AudioError:
            raise
        except FAILURES as error:
            raise cannot_listen(self.name, _reason(error)) from error
        raise cannot_listen(self.name, "it redirects without end")

    def with_login(self, url: str) -> str:
        """The address with its server's password, for FFmpeg."""
        login = self._logins.get(Origin.of(urlsplit(url)))
        return url.replace("://", f"://{login}@", 1) if login else url

    def read_list(self, response: Response) -> list[str]:
        """The lines of a playlist. Audio in its place is refused at once, since it may never end."""
        response.deadline = time.monotonic() + 3 * TIMEOUT_SECONDS
        if not addresses.is_text(response.body.peek(HEAD_BYTES)):
            raise cannot_listen(self.name, "it names a playlist that is not one")
        return addresses.lines_of(self._read_all(response, MAX_LIST_BYTES))

    def fetch(self, url: str, byte_range: range | None, max_bytes: int, max_seconds: float) -> bytes:
        """Return a whole body, or the bytes of it that are in the range."""
        wanted = None if byte_range is None else f"{byte_range.start}-{byte_range.stop - 1}"
        with self.open(url, wanted, BRIEF_RETRIES) as response:
            response.deadline = time.monotonic() + max_seconds
            if byte_range is None or response.is_partial:
                return self._read_all(response, max_bytes)
            # The server ignores ranges.
            response.body.skip(byte_range.start)
            data = response.body.peek(min(byte_range.stop - byte_range.start, max_bytes))
            if response.failure:
                raise cannot_listen(self.name, response.failure)
            return data

    def _read_all(self, response: Response, max_bytes: int) -> bytes:
        data = response.body.peek(max_bytes + 1)
        if response.failure or len(data) > max_bytes:
            raise cannot_listen(self.name, response.failure or "the answer does not end")
        return data

    def _remember_login(self, url: str) -> None:
        parts = urlsplit(url)
        if login := parts.netloc.rpartition("@")[0]:
            origin = Origin.of(urlsplit(_escaped(url)))
            self._logins[origin] = login
            if (origin.scheme, origin.port) == ("http", 80):
                # Many servers send their listeners on to https.
                self._logins[Origin("https", origin.host, 443)] = login

    def _request(self, url: str, byte_range: str | None, retries: urllib3.Retry | bool) -> urllib3.BaseHTTPResponse:
        origin = Origin.of(urlsplit(url))
        headers = {"User-Agent": "tascore", "Accept": "*/*", "Accept-Encoding": "gzip"}
        if byte_range:
            headers |= {"Range": f"bytes={byte_range}", "Accept-Encoding": "identity"}
        if login := self._logins.get(origin):
            headers["Authorization"] = f"Basic {base64.b64encode(unquote_to_bytes(login)).decode()}"
        for_cookies = urllib.request.Request(url)
        self._cookies.add_cookie_header(for_cookies)
        headers |= dict(for_cookies.header_items())

        checks_certificate = origin not in self._uncertified
        manager = self._manager(_proxy_for(url), checks_certificate)
        try:
            raw = manager.request(
                "GET",
                url,
                headers=headers,
                retries=retries,
                timeout=TIMEOUT_SECONDS,
                redirect=False,
                preload_content=False,
            )
        except urllib3.exceptions.HTTPError as error:
            cause = _first_cause(error)
            if not (checks_certificate and isinstance(cause, ssl.SSLCertVerificationError | CertificateError)):
                raise
            self._allow_uncertified(origin, getattr(cause, "verify_message", str(cause)))
            return self._request(url, byte_range, retries)
        self._cookies.extract_cookies(raw, for_cookies)  # type: ignore[arg-type]
        return raw

    def _allow_uncertified(self, origin: Origin, why: str) -> None:
        problem = f"the certificate of {origin.host} is not valid ({why.rstrip('.')})"
        if self.requires_certificate:
            raise cannot_listen(self.name, problem, FinalError)
        self._notify(f"warning: {problem}. Listening anyway; --strict-certificate would refuse.")
        self._uncertified.add(origin)
        # urllib3 would say so again for every segment.
        warnings.simplefilter("ignore", urllib3.exceptions.InsecureRequestWarning)

    def _manager(self, proxy: str | None, checks_certificate: bool) -> urllib3.PoolManager:
        if (proxy, checks_certificate) not in self._managers:
            options: dict[str, Any] = {"cert_reqs": ssl.CERT_REQUIRED if checks_certificate else ssl.CERT_NONE}
            if proxy:
                login = unquote(urlsplit(proxy).netloc.rpartition("@")[0])
                options["proxy_headers"] = urllib3.make_headers(proxy_basic_auth=login or None)
                manager: urllib3.PoolManager = urllib3.ProxyManager(addresses.without_password(proxy), **options)
            else:
                manager = urllib3.PoolManager(**options)
            icy.allow(manager)
            self._managers[proxy, checks_certificate] = manager
        return self._managers[proxy, checks_certificate]
