"""The HTTP routes /metrics, /healthz and /readyz. Faust's server is off: it would expose tables."""

from collections.abc import Collection

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from ringwatch.errors import RingwatchError
from ringwatch.stream.monitoring.health import Health
from ringwatch.stream.monitoring.metrics import Metrics


async def serve_endpoints(address: tuple[str, int], metrics: Metrics, health: Health) -> None:
    """Start serving the routes at a (host, port), and return once they are listening."""

    async def scrape(_: web.Request) -> web.Response:
        headers = {"Content-Type": CONTENT_TYPE_LATEST}
        return web.Response(body=generate_latest(metrics.registry), headers=headers)

    async def alive(_: web.Request) -> web.Response:
        return _probe_response("stalled", health.stalled())

    async def ready(_: web.Request) -> web.Response:
        return _probe_response("waiting for", health.awaited)

    app = web.Application()
    app.add_routes(
        [web.get("/metrics", scrape), web.get("/healthz", alive), web.get("/readyz", ready)]
    )
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    host, port = address
    try:
        await web.TCPSite(runner, host, port).start()
    except OSError as error:
        raise RingwatchError(
            f"cannot listen on {host}:{port}; see --http: {error.strerror}"
        ) from None


def _probe_response(trouble: str, parts: Collection[str]) -> web.Response:
    if parts:
        return web.Response(status=503, text=f"{trouble}: {', '.join(sorted(parts))}\n")
    return web.Response(text="ok\n")
