"""The HTTP routes. All are read-only, and run on the processor's event loop."""

import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from importlib.resources import files
from typing import Any

import msgspec
from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from stream_sssp._monitor import metrics, queries
from stream_sssp._pipeline.board import Board

log = logging.getLogger(__name__)

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
RoadMap = Callable[[bool], dict[str, Any]]
"""Gives the demo's map to the live page: its state, and with True its geometry too."""

_PAGE = {
    "/": ("index.html", "text/html"),
    "/page/style.css": ("style.css", "text/css"),
    "/page/live.js": ("live.js", "text/javascript"),
    "/page/draw.js": ("draw.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def _json(body: Any, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(body) + b"\n", status=status, content_type="application/json")


@web.middleware
async def _finish(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        response = await handler(request)
    except queries.Refusal as refusal:
        response = _json(refusal.body, refusal.status)
    except web.HTTPException as error:
        code = error.reason.lower().replace(" ", "_")
        message = "GET one of /, /metrics, /healthz, /readyz, /v1/distance and /v1/path"
        response = _json({"error": code, "message": message}, error.status)
    response.headers.update(_HEADERS)
    return response


class _Routes:
    def __init__(self, board: Board, road_map: RoadMap | None) -> None:
        self._board = board
        self._road_map = road_map
        self._registry = metrics.registry(board)

    async def metrics(self, _: web.Request) -> web.Response:
        return web.Response(body=generate_latest(self._registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def health(self, _: web.Request) -> web.Response:
        return _json({"status": "stuck"}, 503) if self._board.stalled else _json({"status": "ok"})

    async def readiness(self, _: web.Request) -> web.Response:
        return _json({"status": self._board.status}, 200 if self._board.ready else 503)

    async def query(self, request: web.Request) -> web.Response:
        return _json(queries.answer(self._board, list(request.query.items()), request.path == "/v1/path"))

    async def page(self, request: web.Request) -> web.Response:
        name, content_type = _PAGE[request.path]
        return web.Response(text=(files(__package__) / "page" / name).read_text("utf-8"), content_type=content_type)

    async def page_state(self, request: web.Request) -> web.Response:
        board = self._board
        graph = next(iter(board.graphs.values()), None)
        state = {
            "clock": time.monotonic(),
            "status": board.status,
            "keyed": board.keyed,
            "sources": [str(source) for source in graph.stream.spec.sources] if graph else [],
            "engine": graph and graph.stream.spec.engine,
            "epsilon": graph and graph.stream.spec.epsilon,
            "totals": board.totals,
            "gauges": metrics.gauges(board),
            # Ids go as text: JavaScript would round a 64-bit integer.
            "latest": [[d.graph, str(d.source), d.t, str(d.vertex), d.distance] for d in reversed(board.latest)],
            "map": self._road_map and self._road_map("geometry" in request.query),
        }
        return _json(state)


@asynccontextmanager
async def serve_http(board: Board, host: str, port: int, road_map: RoadMap | None = None) -> AsyncIterator[None]:
    routes = _Routes(board, road_map)
    app = web.Application(middlewares=[_finish])
    app.add_routes(
        [
            web.get("/metrics", routes.metrics),
            web.get("/healthz", routes.health),
            web.get("/readyz", routes.readiness),
            web.get("/v1/distance", routes.query),
            web.get("/v1/path", routes.query),
            web.get("/page/state", routes.page_state),
            *(web.get(path, routes.page) for path in _PAGE),
        ]
    )
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise OSError(f"cannot serve HTTP on {host}:{port}: {error.strerror}") from None
        log.info("serving http://%s:%d/", f"[{host}]" if ":" in host else host, runner.addresses[0][1])
        yield
    finally:
        await runner.cleanup()
