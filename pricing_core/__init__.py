"""FX option pricing under an intermediate currency.

    import pricing_core as fx

    smile = fx.Smile("EURUSD", 1.0, atm=0.08, wings=[fx.Wing(0.25, risk_reversal=-0.006, butterfly=0.003)])
    market = fx.Market(spots={"EURUSD": 1.1}, rates={"EUR": 0.02, "USD": 0.04}, smiles=[smile])
    fit = fx.calibrate(market, "sabr", pair="EURUSD")
    fx.price_vanillas(market, [fx.Vanilla("USDEUR", "call", 0.9, 1.0)], fit.model).results[0].price

The names below are the public interface. The folders' own modules are not, and may change in any release.
"""

from pricing_core.analytics.black_arrays import black_implied_vol, black_price, black_strike
from pricing_core.analytics.density import joint_density
from pricing_core.analytics.implied_vol import implied_vols
from pricing_core.analytics.inverse import quote_inverse
from pricing_core.analytics.smile import price_strip, smile_curve
from pricing_core.black.greeks import Greeks
from pricing_core.book.book import Book
from pricing_core.book.scenarios import Scenario
from pricing_core.book.trades import Premium, Trade
from pricing_core.calibration.calibrate import calibrate
from pricing_core.calibration.given_model import Model
from pricing_core.calibration.report import Calibration
from pricing_core.errors import ArbitrageError, InputError, Notice, NumericalError, PricingError
from pricing_core.market.conventions import Conventions
from pricing_core.market.curves.rates import Forward, Rate
from pricing_core.market.fixings import Fixings
from pricing_core.market.market import Market
from pricing_core.market.pair_terms import pair_terms
from pricing_core.market.vols.quotes import Correlation, Smile, Wing
from pricing_core.market.vols.time_weights import Event, TimeWeights
from pricing_core.pricing.contract_terms import Delta
from pricing_core.pricing.joint.legs import Leg
from pricing_core.pricing.paths.levels import Window
from pricing_core.pricing.results import Results
from pricing_core.pricing.schedules.terms import OnDates, Schedule
from pricing_core.products.accumulator import Accumulator, price_accumulators
from pricing_core.products.american import American, price_americans
from pricing_core.products.average import Average, price_averages
from pricing_core.products.barrier import Barrier, KnockOut, price_barriers
from pricing_core.products.basket import Basket, price_baskets
from pricing_core.products.best_of import BestOf, price_best_ofs
from pricing_core.products.cash import Cash
from pricing_core.products.digital import Digital, price_digitals
from pricing_core.products.forward import ForwardTrade
from pricing_core.products.multi_digital import MultiDigital, price_multi_digitals
from pricing_core.products.quanto import Quanto, price_quantos
from pricing_core.products.swap import Swap, SwapLeg
from pricing_core.products.target_forward import TargetForward, price_target_forwards
from pricing_core.products.touch import Touch, TouchQuote, price_touches
from pricing_core.products.vanilla import Vanilla, price_vanillas
from pricing_core.products.variance_swap import VarianceSwap, price_variance_swaps

__all__ = [
    "Accumulator",
    "American",
    "ArbitrageError",
    "Average",
    "Barrier",
    "Basket",
    "BestOf",
    "Book",
    "Calibration",
    "Cash",
    "Conventions",
    "Correlation",
    "Delta",
    "Digital",
    "Event",
    "Fixings",
    "Forward",
    "ForwardTrade",
    "Greeks",
    "InputError",
    "KnockOut",
    "Leg",
    "Market",
    "Model",
    "MultiDigital",
    "Notice",
    "NumericalError",
    "OnDates",
    "Premium",
    "PricingError",
    "Quanto",
    "Rate",
    "Results",
    "Scenario",
    "Schedule",
    "Smile",
    "Swap",
    "SwapLeg",
    "TargetForward",
    "TimeWeights",
    "Touch",
    "TouchQuote",
    "Trade",
    "Vanilla",
    "VarianceSwap",
    "Window",
    "Wing",
    "black_implied_vol",
    "black_price",
    "black_strike",
    "calibrate",
    "implied_vols",
    "joint_density",
    "pair_terms",
    "price_accumulators",
    "price_americans",
    "price_averages",
    "price_barriers",
    "price_baskets",
    "price_best_ofs",
    "price_digitals",
    "price_multi_digitals",
    "price_quantos",
    "price_strip",
    "price_target_forwards",
    "price_touches",
    "price_vanillas",
    "price_variance_swaps",
    "quote_inverse",
    "smile_curve",
]
