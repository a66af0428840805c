"""Serves the page of `corrclust ask`, to this machine alone and behind a token."""

import base64
import hashlib
import json
import os
import re
import secrets
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from socketserver import ThreadingTCPServer
from threading import Lock, Thread
from typing import Any
from urllib.parse import parse_qsl

from corrclust_spark.ask.answer_file import opened
from corrclust_spark.ask.interview import Interview
from corrclust_spark.ask.sitting import ACTIONS, Sitting
from corrclust_spark.core.errors import InputError
from corrclust_spark.core.objective.answers import Answer

ADDRESS = "127.0.0.1"
# Any port will do, as ssh may forward another one here.
_OWN_HOST = re.compile(r"(?i)(127\.0\.0\.1|localhost)(:[0-9]+)?")
_REFUSAL = "Open the whole address that corrclust ask printed. It changes with each start."


def _policy(page: str) -> str:
    """Allow the page its own style, its own script and its own server, and nothing else."""
    rules = ["default-src 'none'", "connect-src 'self'", "img-src data:"]
    for tag, code in re.findall(r"(?s)<(style|script)>(.*?)</\1>", page):
        digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
        rules.append(f"{tag}-src 'sha256-{digest}'")
    shut = ("base-uri", "form-action", "frame-ancestors")
    return "; ".join([*rules, *(f"{name} 'none'" for name in shut)])


class _Server(ThreadingTCPServer):
    """Each connection has a thread, as a browser opens some that it never uses."""

    allow_reuse_address = sys.platform != "win32"  # There it would share a port that is in use.
    daemon_threads = True

    def __init__(self, port: int, sitting: Sitting) -> None:
        self.sitting, self.lock, self.token = sitting, Lock(), secrets.token_urlsafe(24)
        self.page = files("corrclust_spark.ask").joinpath("page.html").read_text("utf-8")
        self.failure: Exception | None = None
        try:
            super().__init__((ADDRESS, port), _Handler)
        except (OSError, OverflowError) as error:
            raise InputError(
                f"Cannot listen on port {port}: {getattr(error, 'strerror', error)}.\n"
                "Choose another --port, or leave it out to get a free one."
            ) from None


class _Handler(BaseHTTPRequestHandler):
    """GET / is the page, GET /view what it shows, and POST /act?action=&turn= changes that."""

    server: _Server
    timeout = 60

    def handle(self) -> None:
        with suppress(ConnectionError):  # A tab was closed.
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, as each address holds the token."""

    def do_GET(self) -> None:
        route, _, rest = self.path.partition("?")
        query = dict(parse_qsl(rest))
        if not self._is_allowed(query.get("token", "")):
            self._send(HTTPStatus.FORBIDDEN, "text/plain", _REFUSAL)
        elif (self.command, route) == ("GET", "/"):
            self._send(HTTPStatus.OK, "text/html", self.server.page)
        elif (self.command, route) == ("GET", "/view"):
            with self.server.lock:
                view = self.server.sitting.view()
            self._send(HTTPStatus.OK, "application/json", json.dumps(view))
        elif (self.command, route) == ("POST", "/act") and query.get("action") in ACTIONS:
            self._act(query["action"], query.get("turn", ""))
        else:
            self._send(HTTPStatus.NOT_FOUND, "text/plain", _REFUSAL)

    do_POST = do_GET

    def _is_allowed(self, token: str) -> bool:
        """The host's name tells our page from a site that has pointed its own name here."""
        host = self.headers.get("Host", "")
        return (
            _OWN_HOST.fullmatch(host) is not None
            and (self.command == "GET" or self.headers.get("Origin") == f"http://{host}")
            and secrets.compare_digest(token.encode(), self.server.token.encode())
        )

    def _act(self, action: str, turn: str) -> None:
        server = self.server
        try:
            with server.lock:
                try:
                    view = json.dumps(server.sitting.act(action, turn))
                except Exception as error:  # The model failed, which `serve` raises in its thread.
                    server.failure, server.sitting.is_finished = error, True
                    return
            self._send(HTTPStatus.OK, "application/json", view)
        finally:
            if server.sitting.is_finished:
                server.shutdown()

    def _send(self, status: HTTPStatus, kind: str, text: str) -> None:
        body = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _policy(self.server.page))
        self.send_header("Cache-Control", "no-store")
        self.send_header("Referrer-Policy", "no-referrer")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)


def _open_browser(url: str) -> None:
    """Open a window if there is a display. With no TERM, Python tries no text-mode browser."""
    env = {name: value for name, value in os.environ.items() if name != "TERM"}
    if sys.platform in ("darwin", "win32") or env.get("DISPLAY") or env.get("WAYLAND_DISPLAY"):
        command, null = [sys.executable, "-I", "-m", "webbrowser", "-t", url], subprocess.DEVNULL
        with suppress(OSError):
            # In a session of its own, the browser outlives a Ctrl-C.
            opener = subprocess.Popen(
                command, stdin=null, stdout=null, stderr=null, env=env, start_new_session=True
            )
            Thread(target=opener.wait, daemon=True).start()


def serve(
    interview: Interview,
    answers: Sequence[Answer],
    path: str,
    port: int = 0,
    opens_browser: bool = True,
) -> Sequence[Answer]:
    """Ask in a page until Finish is pressed or the process is interrupted. Returns all answers.

    `answers` are those that the file at `path` holds already, in its order.
    """
    with opened(path, interview.has_datasets) as file:
        sitting = Sitting(interview, answers, file)
        with _Server(port, sitting) as server, suppress(KeyboardInterrupt):
            url = f"http://{ADDRESS}:{server.server_address[1]}/?token={server.token}"
            print(f"Answer at {url}\nPress Finish there, or Ctrl-C here, to stop.", flush=True)
            if opens_browser:
                _open_browser(url)
            server.serve_forever(poll_interval=0.1)
        with server.lock:  # An answer that is on its way is written whole, and is the last.
            sitting.is_finished = True
    if server.failure:
        raise server.failure
    return sitting.answers
