"""Where work runs: briefly on the event loop, or in a bounded pool under a deadline.

The pool holds threads, so that they share one cache of fits; numpy lets go of the interpreter during the long steps.
The deadline stops the work itself, at the core's checkpoints, and so does a client that hangs up.
"""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

from starlette.requests import ClientDisconnect
from starlette.types import Receive

from app.runtime.interpreter import collect_if_due, without_frames
from app.runtime.problems import Problem, overloaded, unavailable
from app.runtime.settings import Settings
from pricing_core import PricingError
from pricing_core.numerics.deadline import OutOfTime, checkpoint, time_limit

T = TypeVar("T")

CLIENT: ContextVar[Receive | None] = ContextVar("client", default=None)
"""The current request's channel from its client, which tells when the client has gone."""

_TIME_ON_LOOP = 0.01


class Pool:
    def __init__(self, settings: Settings) -> None:
        self._executor = ThreadPoolExecutor(settings.pool_threads, thread_name_prefix="pricing")
        # The queue is here and not in the executor, whose own keeps a request's body until a thread comes to it.
        self._threads = asyncio.Semaphore(settings.pool_threads)
        self._places = settings.pool_threads + settings.queue_size
        self._deadline = settings.deadline_seconds
        self._taken = 0

    async def run(self, work: Callable[[], T], *, quick: bool) -> T:
        """Do `work`, which has no side effects. If it may be `quick` it is tried on the loop, to save the thread hop.

        Work that proves slow starts again in the pool, where the fits that it finished are in the cache.
        """
        if quick:
            try:
                return self._on_loop(work)
            except OutOfTime:
                pass
        if self._taken >= self._places:
            raise overloaded()
        self._taken += 1
        try:
            return await self._in_thread(work)
        finally:
            self._taken -= 1
            if not self._taken:
                collect_if_due()

    def _on_loop(self, work: Callable[[], T]) -> T:
        start = time.monotonic()
        with time_limit(min(_TIME_ON_LOOP, self._deadline)):
            result = work()
        if self._taken:
            # A loop that never idles takes the interpreter back at each of the pool's numpy calls, and slows it
            # fiftyfold. Standing aside leaves the pool a third of the time.
            time.sleep(min(time.monotonic() - start, _TIME_ON_LOOP) / 2)
        return result

    async def _in_thread(self, work: Callable[[], T]) -> T:
        limit = time_limit(self._deadline)
        turn = asyncio.create_task(self._threads.acquire())
        hang_up = asyncio.create_task(_until_gone(CLIENT.get()))
        hang_up.add_done_callback(lambda _: limit.expire())
        try:
            await asyncio.wait([turn, hang_up], timeout=self._deadline, return_when=asyncio.FIRST_COMPLETED)
            if not turn.done():
                raise OutOfTime
            result = await asyncio.get_running_loop().run_in_executor(self._executor, _limited, work, limit)
            if hang_up.done():
                raise ClientDisconnect
            return result
        except OutOfTime:
            if hang_up.done():
                raise ClientDisconnect from None
            detail = f"The request was stopped at its deadline of {self._deadline:g} s; split it, or try again later."
            raise unavailable("deadline_exceeded", detail, 5) from None
        finally:
            hang_up.cancel()
            if not turn.cancel():
                self._threads.release()

    def close(self) -> None:
        self._executor.shutdown()


async def _until_gone(receive: Receive | None) -> None:
    if receive is None:
        await asyncio.Event().wait()
    else:
        while (await receive())["type"] != "http.disconnect":
            pass


def _limited(work: Callable[[], T], limit: time_limit) -> T:
    try:
        with limit:
            checkpoint()
            return work()
    except (Problem, PricingError, OutOfTime) as refusal:
        raise without_frames(refusal) from None
