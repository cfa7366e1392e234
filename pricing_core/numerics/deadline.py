"""A time limit that stops numerical work from the inside, since a thread cannot be stopped from the outside."""

import math
import time
from contextvars import ContextVar

_limit: ContextVar["time_limit | None"] = ContextVar("time_limit", default=None)


class OutOfTime(Exception):
    """The work ran past its time limit. It says nothing of the inputs, so it is not a `PricingError`."""


class time_limit:
    """Make the work inside raise `OutOfTime` at its first checkpoint after `seconds` from now.

    A limit inside another holds as well as the outer one.
    """

    __slots__ = ("_end", "_outer", "_token")

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def __enter__(self) -> None:
        self._outer = _limit.get()
        self._token = _limit.set(self)

    def __exit__(self, *_: object) -> None:
        _limit.reset(self._token)

    def expire(self) -> None:
        """End the time now. Any thread may call this, to stop work whose result is no longer wanted."""
        self._end = -math.inf


def checkpoint(needing: float = 0.0) -> None:
    """Stop if fewer than `needing` seconds are left.

    Every loop that can run for more than a few milliseconds calls this once a turn.
    """
    limit = _limit.get()
    while limit is not None:
        if time.monotonic() + needing > limit._end:
            raise OutOfTime
        limit = limit._outer
