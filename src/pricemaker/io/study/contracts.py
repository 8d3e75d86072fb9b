"""The contracts, production credits and capacity payments of a study file."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pricemaker.io.grids.grid import Grid
from pricemaker.io.study.context import Context
from pricemaker.io.study.keys import (
    AgreementKeys,
    CapacityPaymentKeys,
    ContractKeys,
    CreditKeys,
    StudyKeys,
)
from pricemaker.io.study.names import Elements, Spellings, refuse_repeats
from pricemaker.io.study.storage import amount
from pricemaker.model.contracts import (
    Agreement,
    CapacityPayment,
    Contract,
    Credit,
    share_of_present_value,
)
from pricemaker.model.errors import InputError
from pricemaker.model.investor import Financing
from pricemaker.model.study import Study

SECTIONS = ("contracts", "credits", "capacity_payments")
_LEAST_CAPACITY_PRICE = 500  # $ per MW and year. Prices per kW, or per MW and day, lie below


def with_agreements(context: Context, keys: StudyKeys, grid: Grid, study: Study) -> Study:
    names = [entry.name for section in SECTIONS for entry in getattr(keys, section)]
    if not names:
        return study
    with context.at("contracts, credits and capacity_payments"):
        refuse_repeats(names)
    agreements: list[Agreement] = []
    with context.problems.together():
        for section in SECTIONS:
            with context.problems.noting():
                for entry, place in context.each(section, getattr(keys, section)):
                    with place:
                        agreements.append(_agreement(entry, grid, study))
    context.notes += _notes(agreements)
    return replace(study, agreements=tuple(agreements))


def _agreement(keys: AgreementKeys, grid: Grid, study: Study) -> Agreement:
    network = study.network
    others = [*(each.name for each in study.stores_and_candidates), *network.units.names]
    plant = Spellings(others).require(keys.plant, "There is no candidate, store or unit")
    shared: dict[str, Any] = {"name": keys.name, "plant": plant, "term_years": keys.term_years}
    shared["in_force"] = _in_force(keys, plant, study)
    agreement: Agreement
    if isinstance(keys, ContractKeys):
        agreement = Contract(**shared, **_contract_terms(keys, grid, study))
    elif isinstance(keys, CreditKeys):
        agreement = Credit(**shared, per_mwh=amount(keys.per_mwh, study.hours))
    else:
        assert isinstance(keys, CapacityPaymentKeys)
        agreement = CapacityPayment(**shared, per_mw_year=keys.per_mw_year, share=keys.share)
    if fault := study.fault_of(agreement):
        raise InputError(fault)
    return agreement


def _contract_terms(keys: ContractKeys, grid: Grid, study: Study) -> dict[str, Any]:
    given = {key: value for key, value in keys.given().items() if value is not None}
    if len(ways := [key for key in ("share", "volume_mw", "volume_per_mw") if key in given]) > 1:
        raise InputError(f"Both {ways[0]} and {ways[1]} set the volume. Give one of them.")
    buses = Elements(grid.bus_names())
    hub = [buses.position(name) for name in keys.hub or ()]
    if len(set(hub)) < len(hub):
        twice = study.network.buses.names[Counter(hub).most_common(1)[0][0]]
        raise InputError(f"The hub lists bus {twice} twice. List it once.")
    return {
        **{key: amount(given[key], study.hours) for key in ("strike", *ways)},
        "hub": tuple(hub),
        "pays_at_negative_prices": keys.pays_at_negative_prices,
    }


def _in_force(keys: AgreementKeys, plant: str, study: Study) -> float:
    """The study's year stands for each year of the plant's life, so a term counts by its share."""
    own = {k: v for k in ("lifetime_years", "discount_rate") if (v := getattr(keys, k)) is not None}
    if study.life is not None:  # each study year has a share of its own
        if own:
            raise InputError(f"The key '{next(iter(own))}' has no use beside [life]. Remove it.")
        return 1.0
    life = next((c.financing for c in study.candidates if c.name == plant), None)
    if own and (life or keys.term_years is None):
        cause = f"{plant} has its own" if life else "there is no term_years to weigh"
        raise InputError(f"The key '{next(iter(own))}' has no use here, as {cause}. Remove it.")
    if keys.term_years is None:
        return 1.0
    if life is None and len(own) < 2:
        raise InputError(
            f"A term counts by its share of the plant's life, which {plant} does not give. Add "
            "lifetime_years and discount_rate here, or leave out term_years."
        )
    return share_of_present_value(keys.term_years, life or Financing(0.0, **own))


def _notes(agreements: list[Agreement]) -> Iterator[str]:
    sold: dict[str, float] = {}
    for each in agreements:
        if each.in_force < 1:
            yield (
                f"The {each.term_years:g} years of {each.name} count as {each.in_force:.1%} of "
                f"each year: their share of the present value over the life of {each.plant}."
            )
        if isinstance(each, Contract) and each.is_as_produced:
            sold[each.plant] = sold.get(each.plant, 0.0) + each.share
        if isinstance(each, CapacityPayment) and 0 < each.per_mw_year < _LEAST_CAPACITY_PRICE:
            yield f"The per_mw_year of {each.name} looks like $ per kW. It is in $ per MW and year."
    for plant, share in sold.items():
        if share > 1 + 1e-9:
            yield f"The contracts of {plant} sell {share:.0%} of its output. Check their shares."
