"""Serves a page to this computer's browser, and to nobody else.

The socket is on loopback, but any site that the user visits can aim the browser at it. Checking
Host defeats a foreign name that resolves to 127.0.0.1, and checking Origin a foreign page's posts.
"""

import json
import sys
import threading
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from socketserver import TCPServer
from typing import Any, Self
from urllib.parse import parse_qsl, urlsplit

from capnokit.errors import CapnoError

Document = Callable[[Mapping[str, str]], Mapping[str, Any] | bytes]
"""Takes the query of a GET."""
Action = Callable[[Any], Mapping[str, Any] | None]
"""Takes the JSON value that the page posted. Either raises ValueError if that makes no sense."""

_LOOPBACK = "127.0.0.1"
_KINDS = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def page_files(package: str) -> dict[str, tuple[bytes, str]]:
    """The content and type of each file in a package's `page` folder, by its path."""
    return {
        "/" + file.name.replace("index.html", ""): (file.read_bytes(), f"{kind}; charset=utf-8")
        for file in (files(package) / "page").iterdir()
        if (kind := _KINDS.get(file.name.rpartition(".")[2]))
    }


class PageServer(ThreadingHTTPServer):
    """Answers a GET from `page` or `documents`, by path, and POST /<name> with `actions[name]`."""

    def __init__(
        self,
        page: Mapping[str, tuple[bytes, str]],
        documents: Mapping[str, Document],
        actions: Mapping[str, Action],
        port: int = 0,
        longest_body: int = 1024,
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
        self.page, self.documents, self.actions = page, documents, actions
        self.longest_body = longest_body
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
        if url.path in self.server.page:
            self._send(HTTPStatus.OK, *self.server.page[url.path])
        elif url.path in self.server.documents:
            self._answer(lambda: self.server.documents[url.path](dict(parse_qsl(url.query))))
        else:
            self._fail(HTTPStatus.NOT_FOUND, "there is no such page")

    def do_POST(self) -> None:
        if self._refused():
            return
        if action := self.server.actions.get(self.path[1:]):
            self._answer(lambda: action(self._body()) or {})
        else:
            self._fail(HTTPStatus.NOT_FOUND, "there is no such action")

    def _body(self) -> Any:
        length = int(self.headers.get("Content-Length", ""))
        if not 0 < length <= self.server.longest_body:
            raise ValueError("the body is empty or too long")
        return json.loads(self.rfile.read(length))

    def _answer(self, work: Callable[[], Mapping[str, Any] | bytes]) -> None:
        try:
            answer = work()
        except (ValueError, RecursionError, OverflowError) as error:
            self._fail(HTTPStatus.BAD_REQUEST, str(error))
        except CapnoError as error:
            self._fail(HTTPStatus.CONFLICT, str(error))
        else:
            if isinstance(answer, bytes):
                self._send(HTTPStatus.OK, answer, "application/octet-stream")
            else:
                self._reply(answer)

    def _refused(self) -> bool:
        host, origin = self.headers.get("Host"), self.headers.get("Origin")
        # A browser names the origin of every post, but not of a page's own gets.
        own = origin == f"http://{host}" or (origin is None and self.command == "GET")
        if self.server.closed:
            self._fail(HTTPStatus.SERVICE_UNAVAILABLE, "the command has stopped")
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
        body = json.dumps(document, allow_nan=False).encode()
        self._send(status, body, "application/json; charset=utf-8")

    def _send(self, status: HTTPStatus, body: bytes, kind: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Connection", "close" if self.close_connection else "keep-alive")
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Ten polls a second are not news."""
