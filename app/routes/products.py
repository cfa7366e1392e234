"""A pricing route for each product in the core's table."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter

from app.routes.json_route import JsonRoute, QuickJsonRoute
from app.schemas.base import each
from app.schemas.examples import on_paper_market
from app.schemas.market_memo import RememberedMarket
from app.schemas.options import ProductSchema
from app.schemas.products import SCHEMAS
from app.schemas.results import results_to_wire
from app.schemas.schedules import ModelRiskBody
from pricing_core.calibration.cache import FITS
from pricing_core.pricing.product import Product
from pricing_core.pricing.schedules.report import priced
from pricing_core.products.table import PRODUCTS

router = APIRouter()

_MOST_LOOKUPS = 64  # for one remembered market, each of a few kilobytes and a pair law


def _endpoint(product: Product[Any], schema: ProductSchema) -> Callable[[Any], object]:
    def price(body: Any) -> object:
        options = each(body.options, schema.option.to_core, "options")
        is_repeated = type(body.market) is RememberedMarket and len(options) == 1 and FITS.max_bytes
        lookups = body.market.lookups if is_repeated else None
        if lookups and len(lookups) >= _MOST_LOOKUPS:
            lookups.clear()
        market, model = body.market.to_core(), body.core_model()
        if isinstance(body, ModelRiskBody):
            return results_to_wire(priced(product, market, options, model, body.greeks, body.mixing_change))
        return results_to_wire(product.price(market, options, model, greeks=body.greeks, lookups=lookups))

    price.__annotations__["body"] = Annotated[schema.request, on_paper_market(schema.examples)]
    return price


for _name, _schema in SCHEMAS.items():
    router.add_api_route(
        f"/v1/price/{_name.replace('_', '-')}",
        _endpoint(PRODUCTS[_name], _schema),
        methods=["POST"],
        name=f"price_{_name}",
        description=_schema.summary,
        response_model=_schema.response,
        tags=["Several currencies" if "currency" in _schema.option.model_fields else "One pair"],
        route_class_override=QuickJsonRoute if _schema.quick else JsonRoute,
    )
