"""Serves the page to this computer's browser, and to nobody else.

The socket is on loopback, but any site that the user visits can aim the browser at it. Checking
Host defeats a foreign name that resolves to 127.0.0.1, and checking Origin a foreign page's posts.
"""

import json
import secrets
import sys
import threading
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from socketserver import TCPServer
from typing import Any, Self
from urllib.parse import parse_qs, urlsplit

from capnokit.errors import CapnoError

Snapshot = Callable[[int], Mapping[str, Any]]
Action = Callable[[Any], None]
"""Takes the JSON value that the page posted. Raises ValueError if it makes no sense."""

_LOOPBACK = "127.0.0.1"
_LONGEST_BODY = 1024
_FILES = {
    "/": ("index.html", "text/html"),
    "/monitor.css": ("monitor.css", "text/css"),
    "/monitor.js": ("monitor.js", "text/javascript"),
    "/case.js": ("case.js", "text/javascript"),
    "/plot.js": ("plot.js", "text/javascript"),
    "/text.js": ("text.js", "text/javascript"),
    "/wave.js": ("wave.js", "text/javascript"),
    "/handheld.js": ("handheld.js", "text/javascript"),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class PageServer(ThreadingHTTPServer):
    """Answers GET /state?first=N from `snapshot`, and POST /<name> with `actions[name]`.

    `documents` are further JSON routes, by path.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        actions: Mapping[str, Action],
        port: int = 0,
        documents: Mapping[str, Callable[[], Mapping[str, Any]]] | None = None,
    ) -> None:
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            cause = f"cannot be used ({error.strerror})"
            raise CapnoError(f"HTTP port {port}", cause, "Choose another --http-port.") from error
        port = self.socket.getsockname()[1]
        suffix = "" if port == 80 else f":{port}"
        self.url = f"http://{_LOOPBACK}{suffix}/"
        self.hosts = {_LOOPBACK + suffix, "localhost" + suffix}
        self.snapshot = snapshot
        self.actions = actions
        self.documents = documents or {}
        # Tells a page that was left open that the sample numbers have started again.
        self.run_id = secrets.token_hex(4)
        self.closed = False

    def server_bind(self) -> None:
        # HTTPServer's own version looks the host's name up, which can stall without a network.
        TCPServer.server_bind(self)

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.closed = True
        self.shutdown()
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # a tab was closed
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    # Ten polls a second share one connection.
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 60

    def do_GET(self) -> None:
        if self._refused():
            return
        url = urlsplit(self.path)
        if url.path in _FILES:
            name, kind = _FILES[url.path]
            self._send(HTTPStatus.OK, (files(__package__) / "page" / name).read_bytes(), kind)
        elif url.path in self.server.documents:
            self._reply(self.server.documents[url.path]())
        elif url.path == "/state":
            try:
                first = int(parse_qs(url.query).get("first", ["0"])[0])
            except ValueError:
                self._fail(HTTPStatus.BAD_REQUEST, "first must be a whole number")
            else:
                self._reply({"run_id": self.server.run_id, **self.server.snapshot(first)})
        else:
            self._fail(HTTPStatus.NOT_FOUND, "there is no such page")

    def do_POST(self) -> None:
        if self._refused():
            return
        action = self.server.actions.get(self.path[1:])
        if action is None:
            self._fail(HTTPStatus.NOT_FOUND, "there is no such action")
            return
        try:
            length = int(self.headers.get("Content-Length", ""))
            if not 0 < length <= _LONGEST_BODY:
                raise ValueError("the body is empty or too long")
            action(json.loads(self.rfile.read(length)))
        except (ValueError, RecursionError) as error:
            self._fail(HTTPStatus.BAD_REQUEST, str(error))
        except CapnoError as error:
            self._fail(HTTPStatus.CONFLICT, str(error))
        else:
            self._reply({})

    def _refused(self) -> bool:
        host, origin = self.headers.get("Host"), self.headers.get("Origin")
        # A browser names the origin of every post, but not of a page's own gets.
        own = origin == f"http://{host}" or (origin is None and self.command == "GET")
        if self.server.closed:
            self._fail(HTTPStatus.SERVICE_UNAVAILABLE, "the monitor has stopped")
        elif host not in self.server.hosts or not own:
            self._fail(HTTPStatus.FORBIDDEN, f"only the page at {self.server.url} may ask")
        else:
            return False
        return True

    def _fail(self, status: HTTPStatus, reason: str) -> None:
        # An unread body must not be taken for the next request.
        self.close_connection = True
        self._reply({"error": reason}, status)

    def _reply(self, document: Mapping[str, Any], status: HTTPStatus = HTTPStatus.OK) -> None:
        self._send(status, json.dumps(document, allow_nan=False).encode(), "application/json")

    def _send(self, status: HTTPStatus, body: bytes, kind: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Connection", "close" if self.close_connection else "keep-alive")
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Ten polls a second are not news."""
