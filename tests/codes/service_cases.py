"""A request that draws each refusal of the service's own. A new code gets a line here, and one in docs/api.md.

A case is the code, its status, and a function that returns the response.
"""

import asyncio
from unittest.mock import patch

import httpx

from app.main import create_app
from app.runtime.settings import Settings
from tests.markets import PAPER

CALL = {"pair": "GBPEUR", "type": "call", "strike": 1.29, "expiry": 1}
BASKET = {"currency": "EUR", "type": "call", "weights": {"GBP": 0.5, "USD": 0.5}, "strike": 1.1, "expiry": 0.37}
BODY = {"market": PAPER["market"], "options": [CALL, CALL]}


def send(method="POST", path="/v1/price/vanilla", settings=None, *, behind_another=False, **request):
    """To a service in this process, with these settings, and perhaps while another's body is still arriving."""

    async def exchange(app):
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://service") as client:
            if behind_another:
                other = asyncio.create_task(client.post(path, content=stalling()))
                await asyncio.sleep(0.02)
                assert not other.done()
            return await client.request(method, path, **request)

    app = create_app(Settings(**settings or {}))
    try:
        return asyncio.run(exchange(app))
    finally:
        app.state.pool.close()


async def stalling():
    yield b"{"
    await asyncio.sleep(60)


def with_a_bug():
    with patch("pricing_core.pricing.product.Product.price", side_effect=ValueError):
        return send(json=BODY)


PROBLEMS = [
    ("invalid_json", 400, lambda: send(content="{")),
    ("duplicate_key", 400, lambda: send(content='{"options": [], "options": []}')),
    ("too_deep", 400, lambda: send(content="[" * 50 + "]" * 50)),
    ("invalid_encoding", 400, lambda: send(json=BODY, headers={"Content-Encoding": "gzip"})),
    ("unauthorized", 401, lambda: send(json=BODY, settings={"api_keys": "secret"})),
    ("not_found", 404, lambda: send(path="/v1/nothing")),
    ("method_not_allowed", 405, lambda: send("GET")),
    ("request_timeout", 408, lambda: send(content=stalling(), settings={"deadline_seconds": 0.01})),
    ("too_large", 413, lambda: send(content=" " * 5000, settings={"max_body_bytes": 4096})),
    ("unsupported_encoding", 415, lambda: send(json=BODY, headers={"Content-Encoding": "br"})),
    ("invalid_request", 422, lambda: send(json={})),
    ("limit_exceeded", 422, lambda: send(json=BODY, settings={"max_options": 1})),
    ("internal_error", 500, with_a_bug),
    ("overloaded", 503, lambda: send(content=" " * 200_000, settings={"queue_bytes": 100_000}, behind_another=True)),
    (
        "deadline_exceeded",
        503,
        lambda: send(
            path="/v1/price/basket",
            json=BODY | {"model": "entropy", "options": [BASKET]},
            settings={"deadline_seconds": 1e-4},
        ),
    ),
]
