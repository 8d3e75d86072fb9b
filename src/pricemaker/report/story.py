"""The findings in sentences, for the page and the terminal. One with nothing to say is empty."""

from collections.abc import Iterable, Mapping
from math import ceil, floor, isfinite, log10
from typing import Any

from pricemaker.analysis.explain.bottlenecks import UPRATING
from pricemaker.model.words import (
    count_of,
    describe_plants,
    figure,
    in_mw,
    megawatts,
    money,
    size_unit,
)
from pricemaker.report import contract_story, operation_story
from pricemaker.report.findings import Findings

_MOST_NAMED = 3


def why(findings: Findings) -> list[str]:
    tellers = (contract_story.payments, contract_story.basis, owned_plants, returns)
    others = (prices, consumers, bottlenecks, price_taker)
    told = [*sales(findings), *(tell(findings) for tell in (*tellers, *others))]
    return [sentence for sentence in told if sentence]


def sales(findings: Findings) -> list[str]:
    tellers = (new_plants, operation_story.trade, operation_story.reserves)
    return [tell(findings) for tell in tellers]


def how_sure(findings: Findings, *, by_site: bool = True) -> list[str]:
    sentences = [interval(findings), out_of_sample(findings), risk(findings)]
    for name in leading_sites(findings) if by_site else ():
        sentences += [near_sizes(findings, name), fall(findings, name), break_even(findings, name)]
    return [sentence for sentence in sentences if sentence]


def leading_sites(findings: Findings) -> list[str]:
    """The largest few that are built, MW before MWh; or if none is, the first few."""
    build = findings.built or findings.evaluation.build
    return sorted(build, key=lambda name: (size_unit(name) != "MW", -build[name]))[:_MOST_NAMED]


def gains(amount: float) -> str:
    return f"{'gains' if amount >= -0.005 else 'loses'} {money(abs(amount))} a year"


def listed(things: Iterable[str]) -> str:
    *most, last = things
    return f"{', '.join(most)} and {last}" if most else last


def short_build(build: Mapping[str, float]) -> str:
    """Each size in full. A long list becomes a total, and a table gives the sizes."""
    built = {name: mw for name, mw in build.items() if mw}
    if len(plants := describe_plants(built)) > _MOST_NAMED:
        return f"about {figure(sum(in_mw(built).values()))} MW at {len(in_mw(built))} sites"
    return listed(plants or ["nothing"])


def new_plants(findings: Findings) -> str:
    """Batteries are told apart from plants, since what they sell was first generated."""
    plants = findings.why.new_plants.drop(operation_story.new_batteries(findings))
    if plants.empty:
        return ""
    subject = plants.index[0] if len(plants) == 1 else "The new capacity"
    energy, unsold = plants["energy_mwh"].sum(), plants["curtailed_mwh"].sum()
    if energy <= 1e-9:
        return f"{subject} sells no energy: the market never calls on it."
    share = unsold / (energy + unsold)
    price = (plants["capture_price"] * plants["energy_mwh"]).sum() / energy
    rest = f" Of the energy available, {share:.1%} goes unsold." if share >= 5e-4 else ""
    return f"{subject} sells {figure(energy)} MWh a year, at {price:z,.2f} $/MWh on average.{rest}"


def owned_plants(findings: Findings) -> str:
    changes, total = findings.why.owned_plants["change"], findings.evaluation.owned_change
    if changes.empty or not findings.built:
        return ""
    if changes.abs().max() < 0.5:
        return "The plants already owned earn what they did."
    sentence = f"The plants already owned earn {money(abs(total))} a year {_more(total)}"
    if len(changes) == 1:
        return sentence + "."
    name = str(changes.abs().idxmax())
    return f"{sentence}; {name} moves most, and {gains(changes[name])}."


def returns(findings: Findings) -> str:
    npv, irr = findings.why.npv, findings.why.irr
    if npv is None:
        return ""
    rate = "" if irr is None else f", and the rate of return {irr:.1%} a year"
    opening = "The" if findings.why.owned_plants.empty else "With the effect on owned plants, the"
    return f"{opening} net present value is {money(npv)}{rate}."


def prices(findings: Findings) -> str:
    if not findings.built:
        return ""
    buses, bus = findings.why.buses, findings.bus_of[leading_sites(findings)[0]]
    before, after = (f"{buses[when][bus]:z,.2f}" for when in ("price_before", "price_after"))
    if before == after:
        return f"The mean price at bus {bus} stays at {before} $/MWh."
    verb = "falls" if buses["price_change"][bus] < 0 else "rises"
    return f"The mean price at bus {bus} {verb} from {before} to {after} $/MWh."


def consumers(findings: Findings) -> str:
    if not findings.built:
        return ""
    paid, cost = findings.why.accounts["change"][["consumer_payments", "system_cost"]]
    pay = f"{money(abs(paid))} a year {_more(paid)}" if abs(paid) >= 0.5 else "the same"
    run = f"{money(abs(cost))} a year {_more(cost)}" if abs(cost) >= 0.5 else "the same"
    return f"Consumers pay {pay}, and the system costs {run} to run."


def bottlenecks(findings: Findings) -> str:
    why = findings.why
    if why.bottlenecks.empty:
        return ""
    if not why.limiting_lines:
        return (
            f"Rating the most affected lines {UPRATING:.0%} higher, one at a time, "
            "hardly moves the best size."
        )
    name = why.limiting_lines[0]
    mw, gain = why.bottlenecks["extra_mw"][name], why.bottlenecks["extra_gain"][name]
    return (
        f"Congestion on {line_name(findings, name)} shapes the size: rated {UPRATING:.0%} higher, "
        f"it would make the best size {figure(abs(mw))} MW {'larger' if mw > 0 else 'smaller'}, "
        f"for {money(abs(gain))} a year {_more(gain)}."
    )


def line_name(findings: Findings, name: str) -> str:
    lines = findings.why.lines
    if name not in lines.index or not lines["from_bus"][name]:
        return name
    return f"{name} (bus {lines['from_bus'][name]} to {lines['to_bus'][name]})"


def price_taker(findings: Findings) -> str:
    taker, opening = findings.why.price_taker, "An analysis that holds today's prices fixed"
    if not any(taker.build.values()):
        return f"{opening} would build nothing{'' if findings.built else ' either'}."
    return (
        f"{opening} would build {short_build(taker.build)} and promise a gain of "
        f"{money(taker.promised_gain)} a year. Once it has moved the prices, that build "
        f"{gains(taker.real_gain)}."
    )


def interval(findings: Findings) -> str:
    found = findings.how_sure.interval
    if not findings.built:
        return ""
    if found is None:
        return findings.how_sure.missing.get("interval", "")
    return (
        f"The {found.level:.0%} interval of the gain is {money(found.low)} to {money(found.high)} "
        f"a year, from redrawing {count_of(found.blocks, 'block')} of "
        f"{figure(found.block_hours)} hours. It covers the luck of these hours, not a change in "
        "the market."
    )


def out_of_sample(findings: Findings) -> str:
    found = findings.how_sure.out_of_sample
    if not findings.built:
        return ""
    if found is None:
        return findings.how_sure.missing.get("out_of_sample", "")
    period = findings.how_sure.period
    return (
        f"Out of sample, the best build on three {period}s in four {gains(found.gain)} on the "
        f"fourth, against {money(found.in_sample_gain)} on the {period}s that it was sized on. "
        "That tests the way of sizing, not this build."
    )


def risk(findings: Findings) -> str:
    attitude, found = findings.study.investor.risk, findings.how_sure.risk
    if attitude is None or not found:
        return ""
    return (
        f"In the worst {100 * attitude.tail:g}% of {attitude.over}s, profit runs at "
        f"{money(found['cvar'])} a year (CVaR). The study puts a weight of "
        f"{100 * attitude.weight:g}% on that and the rest on the mean: {money(found['objective'])}."
    )


def near_sizes(findings: Findings, name: str) -> str:
    if not (close := size_range(findings, name, 1)):
        return ""
    if len(findings.sizes) > 1:
        return (
            f"With the other sites held, the whole build's gain is within 1% of its best with "
            f"{name} at {close} {size_unit(name)}, and within 5% at "
            f"{size_range(findings, name, 5)} {size_unit(name)}."
        )
    return (
        f"{name} comes within 1% of its best gain at {close} MW, and within 5% at "
        f"{size_range(findings, name, 5)} MW."
    )


def size_range(findings: Findings, name: str, percent: int) -> str:
    """Rounded inward, so that neither printed end is over a cliff."""
    site = site_figures(findings, name)
    low, high, best = site[f"within_{percent}_from"], site[f"within_{percent}_to"], site["best_mw"]
    if not isfinite(low):
        return ""
    if not next(c.step_mw for c in findings.study.candidates if c.name == name):
        parts = 10 ** min(max(1, 1 - floor(log10(max(high - low, 1e-9)))), 4)
        low, high = ceil(low * parts - 1e-9) / parts, floor(high * parts + 1e-9) / parts
    return " to ".join(dict.fromkeys(map(megawatts, (min(low, best), max(high, best)))))


def fall(findings: Findings, name: str) -> str:
    site = site_figures(findings, name)
    if name not in findings.built:
        return ""
    sentence = f"The gain has no steep fall along the size of {name}."
    if isfinite(distance := site["fall_distance_mw"]):
        sentence = (
            f"The nearest steep fall is {distance_words(distance, size_unit(name))} this size of "
            f"{name}, and costs at least {money(site['fall_loss'])} a year."
        )
    curve, larger = findings.how_sure.slices[name], 1.1 * site["mw"]
    if larger <= curve.max_mw:  # a long slope can cost more than a step
        gain = float(curve.gain_at(larger))
        outcome = f"the build would gain {money(gain)}" if gain >= 0 else f"the build {gains(gain)}"
        sentence += f" With 10% more of {name}, {outcome}."
    return sentence


def distance_words(distance: float, unit: str = "MW") -> str:
    size = f"{abs(distance):.4f}".rstrip("0") if abs(distance) < 0.1 else figure(abs(distance))
    return f"{size.rstrip('.')} {unit} {'below' if distance < 0 else 'above'}"


def break_even(findings: Findings, name: str) -> str:
    site = site_figures(findings, name)
    this, highest, assumed = (
        site[key] for key in ("break_even_cost", "highest_paying_cost", "annual_cost")
    )
    parts = []
    if isfinite(this):
        parts.append(f"this size of {name} breaks even at {money(this)}")
    if isfinite(highest):
        parts.append(f"no size{'' if parts else f' of {name}'} pays above {money(highest)}")
        parts[-1] += f" at bus {findings.bus_of[name]}"
    if not parts:
        return ""
    return (
        f"Against an investment cost of {money(assumed)} per {size_unit(name)} and year, "
        f"{', and '.join(parts)}{_held(findings)}."
    )


def site_figures(findings: Findings, name: str) -> dict[Any, float]:
    return findings.how_sure.sizes.to_dict("index")[name]


def _held(findings: Findings) -> str:
    return ", with the other sites held" if len(findings.sizes) > 1 else ""


def _more(change: float) -> str:
    return "more" if change > 0 else "less"
