"""Every product. Its route, its place in a book and its property tests follow from its line here."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from pricing_core.pricing.product import Product
from pricing_core.products.accumulator import ACCUMULATOR
from pricing_core.products.american import AMERICAN
from pricing_core.products.average import AVERAGE
from pricing_core.products.barrier import BARRIER
from pricing_core.products.basket import BASKET
from pricing_core.products.best_of import BEST_OF
from pricing_core.products.cash import CASH
from pricing_core.products.digital import DIGITAL
from pricing_core.products.forward import FORWARD
from pricing_core.products.multi_digital import MULTI_DIGITAL
from pricing_core.products.quanto import QUANTO
from pricing_core.products.swap import SWAP
from pricing_core.products.target_forward import TARGET_FORWARD
from pricing_core.products.touch import TOUCH
from pricing_core.products.vanilla import VANILLA
from pricing_core.products.variance_swap import VARIANCE_SWAP

_PRODUCTS: tuple[Product[Any], ...] = (
    VANILLA,
    DIGITAL,
    BASKET,
    BEST_OF,
    MULTI_DIGITAL,
    QUANTO,
    BARRIER,
    TOUCH,
    TARGET_FORWARD,
    ACCUMULATOR,
    AVERAGE,
    AMERICAN,
    VARIANCE_SWAP,
)

PRODUCTS: Mapping[str, Product[Any]] = MappingProxyType({product.name: product for product in _PRODUCTS})
"""Those that have a pricing route."""

TRADES: Mapping[str, Product[Any]] = MappingProxyType({one.name: one for one in (*_PRODUCTS, FORWARD, SWAP, CASH)})
"""All that a book can hold."""
