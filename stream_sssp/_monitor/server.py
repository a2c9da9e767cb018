"""The HTTP routes. All are read-only, and run on the processor's event loop."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager
from functools import partial
from importlib.resources import files
from typing import Any

import msgspec
from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from stream_sssp._formats.files.vertices import Coordinates
from stream_sssp._formats.wire.deltas import DeltaRecord
from stream_sssp._monitor import metrics, queries
from stream_sssp._monitor.map import Map
from stream_sssp._monitor.table import table
from stream_sssp._monitor.throttle import Throttle
from stream_sssp._pipeline.telemetry import Telemetry

log = logging.getLogger(__name__)

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
Answer = Callable[[Telemetry, queries.Parameters], Iterator[bytes]]

_PAGE = {
    "/": ("index.html", "text/html"),
    "/page/style.css": ("style.css", "text/css"),
    "/page/live.js": ("live.js", "text/javascript"),
    "/page/draw.js": ("draw.js", "text/javascript"),
    "/page/map.js": ("map.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_SENDING_SECONDS = 30  # A client that reads a long answer more slowly than this is cut off.
_LISTED_SOURCES = 200  # On the live page.


def _json(body: Any, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(body) + b"\n", status=status, content_type="application/json")


def _time(delta: DeltaRecord) -> str:
    return "" if delta.time in (None, msgspec.UNSET) else str(delta.time)


@web.middleware
async def _finish(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        response = await handler(request)
    except queries.Refusal as refusal:
        response = _json(refusal.body, refusal.status)
        if refusal.status == 429:
            response.headers["Retry-After"] = "1"
    except web.HTTPException as error:
        code = error.reason.lower().replace(" ", "_")
        message = "GET one of /, /metrics, /healthz, /readyz, /v1/distance, /v1/path, /v1/distances and /v1/table"
        response = _json({"error": code, "message": message}, error.status)
    if not response.prepared:
        response.headers.update(_HEADERS)
    return response


class _Routes:
    def __init__(self, telemetry: Telemetry, coordinates: Coordinates | None) -> None:
        self._telemetry = telemetry
        self._map = None if coordinates is None else Map(coordinates)
        self._registry = metrics.registry(telemetry)
        self._queries, self._scrapes = Throttle(lambda: telemetry.has_work), Throttle(lambda: telemetry.has_work)

    async def metrics(self, _: web.Request) -> web.Response:
        async with self._scrapes.admitted(), self._scrapes.turn():
            with self._scrapes.working():
                body = generate_latest(self._registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def health(self, _: web.Request) -> web.Response:
        return _json({"status": "stuck"}, 503) if self._telemetry.stalled else _json({"status": "ok"})

    async def readiness(self, _: web.Request) -> web.Response:
        return _json({"status": self._telemetry.status}, 200 if self._telemetry.ready else 503)

    async def query(self, answer: Answer, request: web.Request) -> web.StreamResponse:
        async with self._queries.admitted():
            pieces = await self._pieces(answer(self._telemetry, list(request.query.items())))
            response = web.StreamResponse(headers={**_HEADERS, "Content-Type": "application/json"})
            response.content_length = sum(map(len, pieces))
            try:
                async with asyncio.timeout(_SENDING_SECONDS):
                    await response.prepare(request)
                    for piece in pieces if request.method == "GET" else ():
                        await response.write(piece)
                        await asyncio.sleep(0)
            except (TimeoutError, ConnectionError):
                if request.transport:
                    request.transport.abort()
            return response

    async def _pieces(self, answer: Iterator[bytes]) -> list[bytes]:
        pieces: list[bytes] = []
        async with self._queries.turn():
            while True:
                with self._queries.working():
                    piece = next(answer, None)
                if piece is None:
                    return [*pieces[:-1], pieces[-1] + b"\n"]
                pieces.append(piece)
                await self._queries.rest()

    async def page(self, request: web.Request) -> web.Response:
        name, content_type = _PAGE[request.path]
        return web.Response(text=(files(__package__) / "page" / name).read_text("utf-8"), content_type=content_type)

    def page_state(self, telemetry: Telemetry, parameters: queries.Parameters) -> Iterator[bytes]:
        given = dict(parameters)
        graph = telemetry.graphs.get(given.get("graph")) or next(iter(telemetry.graphs.values()), None)
        view = graph.view if graph else None
        sources = list(map(str, view.source_ids)) if graph and view and not graph.spec.nearest else []
        state = {
            "clock": time.monotonic(),
            "time": metrics.latest_clock(telemetry).value,
            "status": telemetry.status,
            "keyed": telemetry.keyed,
            "sources": sources[:_LISTED_SOURCES],
            "sourceCount": len(view.source_ids) if view else 0,
            "targetCount": len(view.targets) if view and view.targets is not None else None,
            "spec": graph
            and {name: getattr(graph.spec, name) for name in ("engine", "epsilon", "reverse", "changing")},
            "totals": telemetry.totals,
            "gauges": metrics.gauges(telemetry),
            # Ids go as text: JavaScript would round a 64-bit integer.
            "latest": [
                [d.graph, "" if d.source is None else str(d.source), d.t, str(d.vertex), d.distance, _time(d)]
                for d in reversed(telemetry.latest)
            ],
        }
        if self._map and graph and view:
            engine = sources.index(given["source"]) if given.get("source") in sources else 0
            state["map"] = self._map.state(queries.Subject(graph, view, engine), given)
            state["geometry"] = self._map.geometry() if "geometry" in given else None
        yield msgspec.json.encode(state)


@asynccontextmanager
async def serve_http(
    telemetry: Telemetry, host: str, port: int, coordinates: Coordinates | None
) -> AsyncIterator[None]:
    routes = _Routes(telemetry, coordinates)
    app = web.Application(middlewares=[_finish])
    app.add_routes(
        [
            web.get("/metrics", routes.metrics),
            web.get("/healthz", routes.health),
            web.get("/readyz", routes.readiness),
            web.get("/v1/distance", partial(routes.query, queries.distance)),
            web.get("/v1/path", partial(routes.query, queries.path)),
            web.get("/v1/distances", partial(routes.query, queries.distances)),
            web.get("/v1/table", partial(routes.query, table)),
            web.get("/page/state", partial(routes.query, routes.page_state)),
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
