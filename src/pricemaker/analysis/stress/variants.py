"""The stress cases of a study: each one's name, and what it changes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pricemaker.analysis.stress.effects import Effects
from pricemaker.analysis.stress.rivals import with_like_plants_credited, with_rivals
from pricemaker.invest.profit import ProfitModel
from pricemaker.invest.risk.calendar import Calendar
from pricemaker.model.arrays import Bools, Floats
from pricemaker.model.errors import InputError
from pricemaker.model.study import Study
from pricemaker.model.words import figure, in_mw

AS_GIVEN = "As given"


def own_cases(study: Study) -> dict[str, Study]:
    """Those of [[stress.cases]]. Making them is their check."""
    cases = {}
    for name, changes in study.stresses.cases.items():
        try:
            cases[name] = study.with_changes(changes)
        except InputError as error:
            raise InputError(f"In the stress case '{name}': {error}") from None
        if _choices(cases[name]) != _choices(study):
            raise study.error(
                f"The stress case '{name}' changes the candidates' names, bounds, steps or "
                "limits. One build must suit every case: change only markets and costs."
            )
    return cases


def _choices(study: Study) -> object:
    sites = [(c.name, c.min_mw, c.max_mw, c.step_mw) for c in study.candidates]
    return sites, [(limit.name, limit.at_most) for limit in study.investor.limits]


def loads_and_fuels(study: Study) -> Iterator[tuple[str, Study]]:
    network, hours = study.network, study.hours
    for name, scale in _down_and_up("Load", study.stresses.load):  # these share the hourly values
        grid = replace(network, buses=replace(network.buses, load=scale * network.buses.load))
        load = hours.load and replace(hours.load, factor=scale * hours.load.factor)
        yield name, replace(study, network=grid, hours=replace(hours, load=load))
    if study.origin is None:  # only the reader knows what burns fuel
        return
    given = study.origin.document.get("units", {}).get("fuel_scale", 1.0)
    for name, scale in _down_and_up("Fuel", study.stresses.fuel):
        changed = study.with_changes({"units.fuel_scale": given * scale})
        if changed.hours.offer_scale is not None:
            yield name, changed


def capital_costs(profit_model: ProfitModel) -> Iterator[tuple[str, Floats]]:
    """Each case's annual costs. Upkeep stays, where the study gives it apart."""
    study, annual_cost = profit_model.study, profit_model.annual_cost
    upkeep = np.array([c.financing.fixed_upkeep if c.financing else 0 for c in study.candidates])
    if study.life is not None:  # `annual_cost` is levelised over years in which some have retired
        upkeep = upkeep * [study.life.share_in_service(c) for c in study.candidates]
    for name, scale in _down_and_up("Capital cost", study.stresses.capital_cost):
        yield name, upkeep + scale * (annual_cost - upkeep)


def _down_and_up(what: str, share: float) -> Iterator[tuple[str, float]]:
    for word, sign in (("down", -1), ("up", 1)) if share else ():
        yield f"{what} {word} {100 * share:g}%", 1 + sign * share


def weather(profit_model: ProfitModel) -> Iterator[tuple[str, Bools]]:
    """The periods of each future; or where there are no futures, of each year."""
    study = profit_model.study
    if not study.stresses.weather:
        return
    calendar = Calendar(study.hours, profit_model.market.periods)
    label, spans = "Only", calendar.futures()
    if len(spans) == 1 and study.life is None:  # study years are not weather
        label, spans = "Only the year from", calendar.across_futures("year")
    for number, name in enumerate(spans.names if len(spans) > 1 else ()):
        yield f"{label} {name}", spans.of_period == number


def rivals_and_outages(
    profit_model: ProfitModel, sizes: Floats, seed: int
) -> Iterator[tuple[str, Study]]:
    """Those that depend on what is built."""
    study, stresses = profit_model.study, profit_model.study.stresses
    lines = stresses.lines
    if stresses.credits and (credited := with_like_plants_credited(study, sizes)) is not study:
        yield "Like plants earn the credit too", credited
    if sizes.any() and (stresses.rival or (lines and isinstance(lines, int))):
        effects = Effects(profit_model, sizes, seed)
        yield from _rivals(study, stresses.rival * sizes, effects)
        lines = tuple(effects.outages(lines)) if isinstance(lines, int) else lines
    branches, buses = study.network.branches, study.network.buses.names
    for line in lines if isinstance(lines, tuple) else ():
        ends = f"{buses[branches.from_bus[line]]}-{buses[branches.to_bus[line]]}"
        rules = replace(study.rules, outages=tuple(sorted({*study.rules.outages, line})))
        yield f"N-1 on {branches.names[line]} ({ends})", replace(study, rules=rules)


def _rivals(study: Study, sizes: Floats, effects: Effects) -> Iterator[tuple[str, Study]]:
    build = in_mw(study.build(sizes))
    at = {c.name: c.bus for c in study.candidates if build.get(c.name)}
    beside = {name: effects.neighbour(bus) for name, bus in at.items()}
    total, names = figure(sum(build.values())), study.network.buses.names
    for word, buses in [("at", at)] * bool(at) + [("beside", beside)] * (beside != at):
        first, *others = set(buses.values())
        where = f"{word} the sites" if others else f"at bus {names[first]}"
        yield f"Rival of {total} MW {where}", with_rivals(study, sizes, buses)
