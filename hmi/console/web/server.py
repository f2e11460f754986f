"""textual-serve, with what it lacks: a page that needs no internet, a check of who is asking, and a limit."""

from __future__ import annotations

import asyncio
import json
import os
import secrets
import shlex
import socket
import sys
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp_jinja2
import jinja2
from aiohttp import web
from aiohttp.typedefs import Handler
from textual_serve.server import Server

from controller.gateway.access.endpoint import is_loopback
from hmi.console.web.visit import VARIABLE, Visit
from hmi.wording import say

MAX_VISITORS = 4  # design choice: each is a process of about 100 MB
_COMMAND = f"exec {shlex.quote(sys.executable)} -P -m hmi.console.web"
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; connect-src 'self' ws://{host}; "
    "frame-ancestors 'none'"
)


class WebConsole:
    """A console that can command is served only under a secret path, since other users share the loopback."""

    def __init__(self, listener: socket.socket, visit: Visit) -> None:
        self._listener, self._visit = listener, visit
        self._server = Server(_COMMAND)
        self._visitors = 0
        self._path = "/" if visit["view_only"] else f"/{secrets.token_urlsafe(16)}/"
        host, port = listener.getsockname()[:2]
        self._is_local = is_loopback(host)
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{port}{self._path}"

    async def run(self, on_ready: Callable[[], object]) -> None:
        """Runs until it is cancelled."""
        os.environ[VARIABLE] = json.dumps(self._visit)

        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._check(request)
            return await handler(request)

        app = web.Application(middlewares=[guard])
        aiohttp_jinja2.setup(app, loader=jinja2.FileSystemLoader(Path(__file__).parent))
        app.router.add_get(self._path, self._page)
        app.router.add_get(f"{self._path}ws", self._socket)
        app.router.add_static("/static", self._server.statics_path)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            await web.SockSite(runner, self._listener).start()
            on_ready()
            await asyncio.Future()
        finally:
            await runner.cleanup()

    def _check(self, request: web.Request) -> None:
        """Keeps out other sites' pages in the operator's browser, also those whose name leads to this computer."""
        if self._is_local and not is_loopback(urlsplit(f"//{request.host}").hostname or ""):
            raise web.HTTPForbidden(text="This console answers only to a loopback address.")
        if urlsplit(request.headers.get("Origin", f"//{request.host}")).netloc != request.host:
            raise web.HTTPForbidden(text="This console answers only to its own page.")

    async def _page(self, request: web.Request) -> web.Response:
        context = {
            "socket": f"ws://{request.host}{self._path}ws",
            "closed": say("NO LINK to the console. The machine may still be running."),
            "reload": say("Try again"),
        }
        page = aiohttp_jinja2.render_template("index.html", request, context)
        page.headers["Content-Security-Policy"] = _POLICY.format(host=request.host)
        return page

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        if self._visitors >= MAX_VISITORS:
            raise web.HTTPServiceUnavailable(text=f"{MAX_VISITORS} browsers are connected already.")
        self._visitors += 1
        try:
            return await self._server.handle_websocket(request)
        finally:
            self._visitors -= 1
