"""The law of several currencies at one expiry, in forward units.

Currencies are numbered from 0. With `S_c` the value of currency `c` in the intermediate currency, write
`x_c = S_c / E[S_c]`. The pair `ij` ends at `F_ij·x_i/x_j`, and a payoff `g` paid in `c` is worth `D_c·E[x_c·g]`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pricing_core.errors import Notice
from pricing_core.laws.joint_quotes import JointQuotes
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.payoff import Payoff
from pricing_core.numerics.arrays import Floats

DOUBT_WORTH_A_WARNING = 0.5
"""In vol bp. A smaller `doubt` may be overstated, since nothing is done about it."""


@dataclass(frozen=True)
class JointValues:
    """Undiscounted values of `m` contracts."""

    price: Floats
    error: Floats
    """An estimate of the absolute numerical error of each price, on the high side."""
    delta: Floats | None = None
    """One row a contract, if Greeks were asked for; each method says what the columns are."""
    vega: Mapping[str, Floats] = field(default_factory=dict)
    """If Greeks were asked for, by quoted pair: the derivative in a parallel shift of its vol quotes."""
    doubt: Floats | None = None
    """For a law with a `defect`: about how far that could move each price, in vol bp."""


class Linearised(NamedTuple):
    """What gives prices on slightly different quotes with no new fit, to first order."""

    law: "JointLaw"
    """The same law. But its `vega` has an entry for each of the `inputs`, in their order."""
    inputs: Callable[[JointQuotes], Floats]
    """All the numbers that a fit takes from some quotes."""


class JointLaw(ABC):
    """Several currencies at one expiry. A law is immutable, and values each contract as it would alone.

    A refusal of one contract has its row as `loc`.
    """

    notices: tuple[Notice, ...] = ()
    """Caveats that hold for every price from this law."""

    defect: str = ""
    """In words, any way in which this is no probability law. Each price's `doubt` says how much that matters to it."""

    nbytes: int = 0
    """The most memory that the law's large arrays will ever hold, for the cache's accounts."""

    @abstractmethod
    def value(self, payoffs: Sequence[Payoff], *, greeks: bool) -> JointValues:
        """The mean of each payoff. This is the general method, and all that a new product needs.

        `delta` is the derivative in the logarithm of each currency's value, with the law of `x` itself held.
        """

    @abstractmethod
    def basket(self, amounts: Floats, *, greeks: bool) -> JointValues:
        """`E[(Σ a_c·x_c)₊]` for each row `a` of `amounts`, which has a column for every currency.

        A call has the forward values of its legs, and minus the strike under the payment currency; a put has their
        negatives. No currency is special, so a contract has one value from every side. Amounts may be zero or of any
        sign. `delta` is the derivative in each amount.
        """

    @abstractmethod
    def best_of(
        self, pay: int, legs: tuple[int, ...], k: Floats, *, sign: int, best: bool, greeks: bool
    ) -> JointValues:
        """`E[x_pay · g]`, with g the largest or smallest of `(sign·(exp(-k_i)·x_i/x_pay - 1))₊` over the `legs`.

        `k` holds ln(K/F), a row for each contract and a column for each leg. `sign` is +1 for calls and -1 for puts.
        `delta` is the derivative in the logarithm of each leg's forward, which is minus that in `k`.
        """

    @abstractmethod
    def pair_law(self, first: int, second: int) -> PairLaw:
        """The law of `x_first / x_second`."""

    @abstractmethod
    def density(self, base: int, legs: tuple[int, int], u: Floats, v: Floats) -> Floats:
        """The density of the two legs' ln(f/F) against `base`, under `base`'s measure: `[i, j]` is at `u[i], v[j]`."""

    @property
    def defect_notices(self) -> tuple[Notice, ...]:
        """For a view of the whole law, such as a calibration or a density. A price warns only by its own `doubt`."""
        return ()

    def linearised(self) -> Linearised | None:
        """None for a law that is quick enough to fit again."""
        return None

    def diagnostics(self) -> dict[str, object]:
        """What the model has to say of its fit, as plain numbers, text, lists and dictionaries."""
        return {}


def best_of_one(law: JointLaw, size: int, pay: int, leg: int, k: Floats, *, sign: int, greeks: bool) -> JointValues:
    """A best-of on one leg, as a basket on a law of `size` currencies."""
    amounts = np.zeros((len(k), size))
    amounts[:, pay], amounts[:, leg] = -sign, sign * np.exp(-k[:, 0])
    value = law.basket(amounts, greeks=greeks)
    delta = None if value.delta is None else (value.delta * amounts)[:, [leg]]
    return replace(value, delta=delta)
