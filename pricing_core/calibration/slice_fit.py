"""Fitting a model of one pair to quoted smiles. Pricing and calibration both do it here."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from pricing_core.calibration.cache import FITS, PARAMETRIC_LAW_BYTES
from pricing_core.calibration.misses import model_vols
from pricing_core.calibration.parameter_fit import ParametricFit, fit_parameters
from pricing_core.calibration.slices import QuotedSlice
from pricing_core.errors import Notice, located, named
from pricing_core.laws.pair_law import PairLaw
from pricing_core.laws.parametric_family import ParametricModel, Values
from pricing_core.laws.pillars import Pillars
from pricing_core.market.pair import Pair
from pricing_core.market.vols.quoted_smiles import QuotedSmile
from pricing_core.models.registry import ModelEntry
from pricing_core.numerics.arrays import Floats


class FittedSmile(NamedTuple):
    """A smile beside its law, both in the direction quoted."""

    smile: QuotedSmile
    pillars: Pillars
    law: PairLaw
    vols: Floats
    """The law's, at the pillars."""

    @classmethod
    def measured(cls, smile: QuotedSmile, pillars: Pillars, law: PairLaw) -> "FittedSmile":
        with located(*smile.loc, about=smile.name):
            return cls(smile, pillars, law, model_vols(law, pillars))

    @property
    def miss(self) -> float:
        """The largest, in vol."""
        own: list[float] = self.vols.tolist()
        return max([abs(vol - quoted) for vol, quoted in zip(own, self.pillars.vols, strict=True)])

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The law's own."""
        return named(self.law.notices, self.smile.name, self.smile.loc) if self.law.notices else ()


def fit_smiles(
    model: ModelEntry,
    smiles: Sequence[tuple[QuotedSmile, QuotedSlice]],
    pair: Pair,
    fixed: Mapping[str, float] = MappingProxyType({}),
    initial: Mapping[str, float] = MappingProxyType({}),
) -> tuple[list[FittedSmile], ParametricFit | None]:
    """A law for each smile. A model with parameters takes one set for them all, which describes `pair`."""
    pillars = []
    for smile, quotes in smiles:
        with located(*smile.loc):
            pillars.append(quotes.pillars)
    fitted = []
    if model.family is None:
        assert model.from_smile is not None
        for (smile, quotes), own in zip(smiles, pillars, strict=True):
            with located(*smile.loc):
                fitted.append(FittedSmile.measured(smile, own, model.from_smile(quotes)))
        return fitted, None

    turned = [own if smile.pair == pair else own.inverse() for (smile, _), own in zip(smiles, pillars, strict=True)]
    fit, start = fit_parameters(model.family, tuple(turned), fixed=fixed, initial=initial), 0
    for (smile, _), own in zip(smiles, pillars, strict=True):
        with located(*smile.loc, about=smile.name):
            law = parametric_law(model.family, fit.parameters, own.expiry)
        law = law if smile.pair == pair else law.inverse()
        if fit.misses is None:
            fitted.append(FittedSmile.measured(smile, own, law))
        else:
            misses = fit.misses[start : start + len(own.vols)]
            fitted.append(FittedSmile(smile, own, law, (misses if smile.pair == pair else misses[::-1]) + own.vols))
        start += len(own.vols)
    return fitted, fit


def parametric_law(family: ParametricModel, parameters: Values, years: float, measure: str = "intermediate") -> PairLaw:
    """The law of a parametric pair model."""
    values = family.checked(parameters, "parameters")
    key = ("parameters", family.name, measure, years, *sorted(values.items()))
    return FITS.get(key, lambda: family.law(values, years, measure), PARAMETRIC_LAW_BYTES)
