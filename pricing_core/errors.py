"""How the core refuses and warns.

Anything else that escapes the core, a `ValueError` say, is a bug.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

Location = tuple[str | int, ...]
"""The path to an input, such as `("options", 3, "strike")`."""


class PricingError(Exception):
    """A refusal. `message` names the cause and the way out, `code` is stable and `loc` is the offending input."""

    default_code = "unpriceable"
    faults: Sequence[tuple[Any, "Notice"]] = ()
    """Where several trades were found faulty at once: each cause, after the array of the indices that it refuses."""

    def __init__(self, message: str, *, code: str | None = None, loc: Location = ()) -> None:
        super().__init__(message)
        self.code = code or self.default_code
        self.loc = loc

    @property
    def message(self) -> str:
        return str(self)

    def move_rows(self, rows: Any) -> None:
        """If `loc` begins with a row of a batch, make that the row which `rows` has in its place."""
        if self.loc and isinstance(self.loc[0], int):
            self.loc = (int(rows[self.loc[0]]), *self.loc[1:])


class InputError(PricingError):
    """An input is invalid, missing, or at odds with another."""

    default_code = "invalid_input"


class ArbitrageError(PricingError):
    """Quotes or prices admit no probability law."""

    default_code = "arbitrage"


class NumericalError(PricingError):
    """The inputs are valid, but the method cannot give a number that deserves trust."""

    default_code = "numerical_failure"


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning that travels with a result: the number stands, with a caveat."""

    code: str
    message: str
    loc: Location = ()


def named(notices: Sequence[Notice], about: str, loc: Location = ()) -> tuple[Notice, ...]:
    """The notices of a law, which knows no names, with the name of what it is the law of."""
    return tuple([Notice(notice.code, f"{about}: {notice.message}", loc) for notice in notices])


class located:
    """Place a refusal at `loc`, unless it already points into the market, the model or the options.

    `about` names the item for a message that could not know it.
    """

    __slots__ = ("_about", "_loc")

    def __init__(self, *loc: str | int, about: str = "") -> None:
        self._loc = loc
        self._about = about

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, PricingError) and not (error.loc and error.loc[0] in ("market", "model", "options")):
            error.loc = (*self._loc, *error.loc)
            if self._about:
                error.args = (f"{self._about}: {error.message}",)


class without_rows:
    """For a batch of one, whose refusals should not begin with its row."""

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, PricingError) and error.loc and isinstance(error.loc[0], int):
            error.loc = error.loc[1:]


class for_row:
    """Place a refusal that points nowhere at a row of the batch in hand, and name what it is `about`."""

    __slots__ = ("_about", "_row")

    def __init__(self, row: Any, about: Callable[[], str] | None = None) -> None:
        self._row = row
        self._about = about

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, PricingError) and not error.loc:
            error.loc = (int(self._row),)
            if self._about:
                error.args = (f"{self._about()}: {error.message}",)
