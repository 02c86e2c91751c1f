"""Serves the page to one person's browser: on loopback, under a secret path, to its own origin."""

import json
import secrets
import socketserver
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any, Protocol

from host_tools.files import InputError
from host_tools.view.picture import Fields

_ADDRESS = "127.0.0.1"
_MOST_BYTES, _MOST_CONNECTIONS, _PATIENCE = 2048, 32, 5.0  # In an order; at once; seconds.
_JSON = "application/json"
_FILES = {
    "": ("page.html", "text/html"),
    "page.css": ("page.css", "text/css"),
    **{name: (name, "text/javascript") for name in ("page.js", "chart.js", "panels.js")},
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self';"
    " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none';"
    " require-trusted-types-for 'script'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Source(Protocol):
    """A robot or a recording. Any thread may call these."""

    def frame(self, ms: int) -> dict[str, Any]: ...
    def cells(self, name: str) -> bytes | None: ...
    def obey(self, order: Fields) -> str: ...


class PageServer(socketserver.ThreadingTCPServer):
    daemon_threads, request_queue_size = True, _MOST_CONNECTIONS

    def __init__(self, source: Source) -> None:
        super().__init__((_ADDRESS, 0), _Request)
        self.source, self.token = source, secrets.token_urlsafe(24)
        self.host = f"{_ADDRESS}:{self.server_address[1]}"
        self.url = f"http://{self.host}/{self.token}/"
        self._room = threading.Semaphore(_MOST_CONNECTIONS)
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *error: object) -> None:
        self.shutdown()
        self.server_close()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._room.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        finally:
            self._room.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(error := sys.exception(), OSError):  # Else a tab was closed.
            print(f"warning: the page could not be served: {error!r}", file=sys.stderr)


class _Request(BaseHTTPRequestHandler):
    server: PageServer
    timeout = _PATIENCE

    def log_message(self, format: str, *args: Any) -> None:
        """A log would show the token."""

    def _admitted(self) -> str | None:
        """The path after the token. Another site could reach loopback through a name of its own."""
        host, (token, slash, rest) = self.server.host, self.path[1:].partition("/")
        if (
            self.headers.get_all("Host") == [host]
            and self.headers.get_all("Origin") in (None, [f"http://{host}"])
            and slash
            and secrets.compare_digest(token.encode(), self.server.token.encode())
        ):
            return rest
        self._refuse(HTTPStatus.FORBIDDEN, "open the whole address that outbid view printed")
        return None

    def do_GET(self) -> None:
        if (path := self._admitted()) is None:
            return
        source, (kind, _, name) = self.server.source, path.partition("/")
        if path in _FILES:
            file, media = _FILES[path]
            self._send(files("host_tools.view").joinpath(file).read_bytes(), media)
        elif kind == "frame" and name.isdecimal() and len(name) < 16:
            frame = json.loads(json.dumps(source.frame(int(name))), parse_constant=lambda _: None)
            self._send(json.dumps(frame).encode())  # A browser's JSON has no NaN.
        elif kind == "cells" and (cells := source.cells(name)) is not None:
            self._send(cells, "application/octet-stream")
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "there is no such page")

    def do_POST(self) -> None:
        if (path := self._admitted()) is None:
            return
        size = self.headers.get("Content-Length", "")
        if path != "order" or self.headers.get_content_type() != _JSON:
            self._refuse(HTTPStatus.BAD_REQUEST, f"post {_JSON} to order")
        elif not (size.isdecimal() and len(size) < 16 and int(size) <= _MOST_BYTES):
            self._refuse(HTTPStatus.BAD_REQUEST, f"an order has at most {_MOST_BYTES} bytes")
        else:
            self._obey(self.rfile.read(int(size)))

    def _obey(self, body: bytes) -> None:
        try:
            order = json.loads(body)
        except (ValueError, RecursionError):
            order = None
        if not isinstance(order, dict):
            self._refuse(HTTPStatus.BAD_REQUEST, "an order is a JSON object")
            return
        try:
            self._send(json.dumps({"said": self.server.source.obey(order)}).encode())
        except InputError as error:
            self._refuse(HTTPStatus.CONFLICT, str(error))

    def _refuse(self, status: HTTPStatus, cause: str) -> None:
        self._send(json.dumps({"error": cause}).encode(), status=status)

    def _send(self, body: bytes, media: str = _JSON, status: HTTPStatus = HTTPStatus.OK) -> None:
        self.send_response(status)
        for name, value in {**_HEADERS, "Content-Type": media, "Content-Length": len(body)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
