import asyncio
import json
import socket
import threading
from http.client import HTTPResponse
from itertools import combinations

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from app.main import create_app
from app.runtime.pool import Pool
from app.runtime.problems import Problem
from app.runtime.settings import Settings
from pricing_core.numerics.deadline import checkpoint
from tests.datasets import reference
from tests.server import serve

FIVE = reference("five_currencies")


def baskets(count):
    """A request that needs `count` five-currency fits."""
    return {
        "market": FIVE["market"],
        "options": [FIVE["baskets"][1]["option"] | {"expiry": 1 - n / 1000} for n in range(count)],
    }


def test_a_full_queue_refuses_at_once_and_quick_work_still_runs():
    async def scenario():
        pool, release = Pool(Settings(pool_threads=1, queue_size=1)), threading.Event()
        held = [asyncio.create_task(pool.run(release.wait, quick=False)) for _ in range(2)]
        await asyncio.sleep(0)
        try:
            with pytest.raises(Problem) as refusal:
                await pool.run(release.wait, quick=False)
            assert (refusal.value.status, refusal.value.headers) == (503, {"Retry-After": "1"})
            assert await pool.run(threading.current_thread, quick=True) is threading.current_thread()
        finally:
            release.set()
        await asyncio.gather(*held)
        assert await pool.run(threading.current_thread, quick=False) is not threading.current_thread()

    asyncio.run(scenario())


@pytest.mark.parametrize("quick", [False, True])
def test_the_deadline_stops_the_work_and_frees_its_thread(quick):
    def endless():
        while True:
            checkpoint()

    async def scenario():
        pool = Pool(Settings(pool_threads=1, queue_size=0, deadline_seconds=0.05))
        with pytest.raises(Problem) as refusal:
            await pool.run(endless, quick=quick)
        pool.close()  # it would wait for ever on work that had only been abandoned
        return refusal.value.code

    assert asyncio.run(scenario()) == "deadline_exceeded"


def test_quick_work_that_proves_slow_moves_to_the_pool():
    def slow():
        checkpoint(needing=1)
        return threading.current_thread()

    assert asyncio.run(Pool(Settings()).run(slow, quick=True)) is not threading.current_thread()


def test_fits_past_the_deadline_answer_503():
    with serve(deadline_seconds=0.1) as server:
        response = server.client.post("/v1/price/basket", json=baskets(120))
        assert (response.status_code, response.json()["code"]) == (503, "deadline_exceeded")
        assert int(response.headers["retry-after"]) > 0


def test_thousands_of_twelve_currency_best_ofs_are_refused_and_a_few_are_priced(server):
    others = ["EUR", "GBP", "CHF", "JPY", "AUD", "NZD", "CAD", "SEK", "NOK", "DKK", "SGD"]
    smiles = [{"pair": a + b, "expiry": 1, "atm": 0.1} for a, b in combinations([*others, "USD"], 2)]
    market = {"spots": {c + "USD": 1 for c in others}, "rates": dict.fromkeys([*others, "USD"], 0), "smiles": smiles}
    option = {"currency": "USD", "type": "call", "strikes": dict.fromkeys(others, 1), "expiry": 1}

    def answer(count):
        body = {"market": market, "model": "lognormal", "options": [option] * count}
        return server.client.post("/v1/price/best-of", json=body).json()

    assert len(answer(3)["results"]) == 3
    assert "units of work" in answer(3900)["detail"]


def test_blas_runs_one_thread():
    async def threads():
        app = create_app(Settings())
        async with app.router.lifespan_context(app):
            return {library["num_threads"] for library in threadpool_info()}

    with threadpool_limits(2):
        assert asyncio.run(threads()) == {1}


@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_finishes_the_request_in_flight(workers):
    body = json.dumps(baskets(6)).encode()
    head = f"POST /v1/price/basket HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Length: {len(body)}\r\n\r\n"
    with (
        serve(workers=workers) as server,
        socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection,
    ):
        connection.sendall(head.encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 100")
        server.process.terminate()
        # The body goes only once the shutdown has begun, so the request is in flight whatever the machine's speed.
        while "Waiting for connections to close" not in server.log_file.read_text():
            assert server.process.poll() is None
            threading.Event().wait(0.05)
        connection.sendall(body)
        response = HTTPResponse(connection)
        response.begin()
        assert (response.status, len(json.load(response)["results"])) == (200, 6)
        assert server.process.wait(60) in (0, -15)
