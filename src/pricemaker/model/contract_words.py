"""An agreement's terms, in a sentence."""

from pricemaker.model.contracts import Agreement, CapacityPayment, Contract, Credit
from pricemaker.model.operation import Amount
from pricemaker.model.study import Study

_MOST_BUSES_NAMED = 6


def describe_agreement(study: Study, each: Agreement) -> str:
    term = "" if each.term_years is None else f", for {each.term_years:g} years"
    if isinstance(each, Credit):
        rate = _amount(each.per_mwh, "$/MWh")
        by = "to match" if each.in_force == 1 else f"by {each.in_force:.1%} of that"
        return f"{each.name} pays {each.plant} {rate}{term}, and lowers its offer {by}."
    if isinstance(each, CapacityPayment):
        size = _share(each.share, f"the size of {each.plant}")
        return f"{each.name} pays {each.per_mw_year:,.0f} $/MW a year on {size}{term}."
    assert isinstance(each, Contract)
    return (
        f"{each.name} sells {_volume(each)} at {_amount(each.strike, '$/MWh')}, settled at "
        f"{_hub(study, each)}{term}."
    ) + " It pays nothing when that price is negative." * (not each.pays_at_negative_prices)


def _volume(contract: Contract) -> str:
    plant = contract.plant
    if contract.volume_mw is not None:
        return f"a fixed {_amount(contract.volume_mw, 'MW')} for {plant}"
    if contract.volume_per_mw is not None:
        return f"a fixed {_amount(contract.volume_per_mw, 'MW')} for each MW of {plant}"
    return _share(contract.share, f"the output of {plant}")


def _hub(study: Study, contract: Contract) -> str:
    names = [study.network.buses.names[bus] for bus in contract.hub]
    if len(names) <= 1:
        return f"the price of bus {names[0]}" if names else "the price of its own bus"
    if len(names) > _MOST_BUSES_NAMED:
        return f"the mean price of {len(names):,} buses"
    return f"the mean price of buses {', '.join(names[:-1])} and {names[-1]}"


def _amount(amount: Amount, unit: str) -> str:
    return f"{unit} by the series {amount}" if isinstance(amount, str) else f"{amount:,g} {unit}"


def _share(share: float, whole: str) -> str:
    return whole if share == 1 else f"{100 * share:g}% of {whole}"
