"""The top of the report: the recommendation in a sentence, and what a busy reader must know."""

from pricemaker.analysis.screen.screening import Screening
from pricemaker.invest.solution import Solution
from pricemaker.model.words import SummaryRow, count_of, megawatts, money
from pricemaker.report import story
from pricemaker.report.charts.theme import money_scale
from pricemaker.report.findings import Findings
from pricemaker.report.page.html import Html, bullets, caution, key_figures


def subject(findings: Findings) -> str:
    study, result = findings.study, findings.result
    kind = "Investment study" if isinstance(result, Solution) else "Evaluation of a build"
    parts = [
        "Site screening" if isinstance(result, Screening) else kind,
        *(source.name for source in study.sources[:1]),
        count_of(len(study.network.buses.names), "bus", "buses"),
        count_of(len(study.hours), "hour"),
    ]
    return " \N{MIDDLE DOT} ".join(parts)


def headline(findings: Findings) -> str:
    result, built, gain = findings.result, findings.built, findings.evaluation.gain
    if isinstance(result, Screening):
        return result._headline()
    build = story.short_build(built)
    if len(built) == 1:
        build += f" at bus {findings.bus_of[next(iter(built))]}"
    if not isinstance(result, Solution):
        if not built:
            return f"With nothing built, profit is {money(result.profit)} a year"
        return f"Building {build} {story.gains(gain)}"
    if not result.finished:
        return f"Unfinished: the best build so far, {build}, {story.gains(gain)}"
    if not built:
        return "Build nothing" + ("" if result.gap == 0 else ": no build that pays was found")
    return f"Build {build}: it {story.gains(gain)}"


def lead(findings: Findings) -> str:
    """What is proved of the answer. Only the method may call it optimal."""
    result = findings.result
    if isinstance(result, Solution):
        stopped = "The method was stopped before its end, so a better build may exist. "
        return stopped * (not result.finished) + (result.bound_note or "Nothing is proved of it.")
    if isinstance(result, Screening):
        measure = "gain" if result.ranked_by == "gain" else "the blend of mean and CVaR"
        size = "its exact best size" if result.mw is None else f"{megawatts(result.mw)} MW"
        return f"Each bus is tried alone, at {size}, and ranked by {measure}."
    return "This build was given, not searched for. Another may earn more."


def summary(findings: Findings) -> Html:
    sentences = [_runners_up(findings), story.price_taker(findings), story.owned_plants(findings)]
    if (interval := findings.how_sure.interval) and interval.low < 0 < interval.high:
        sentences.insert(0, "These hours cannot tell a gain from a loss: the interval spans zero.")
    for name in story.leading_sites(findings)[:1]:
        sentences += [story.fall(findings, name), story.break_even(findings, name)]
    return Html(
        key_figures(_key_figures(findings))
        + bullets(sentences)
        + caution("Warnings", findings.warnings)
    )


def _runners_up(findings: Findings) -> str:
    if not isinstance(findings.result, Screening):
        return ""
    best, *others = findings.result.sites
    if not others or best.objective_gain <= 0:
        return ""
    if close := sum(site.objective_gain >= 0.99 * best.objective_gain for site in others):
        rivals = count_of(close, "other bus comes", "other buses come")
        return f"{rivals} within 1% of the best, so land, permits and connection may decide."
    second = others[0]
    if not second.mw:
        return "It pays at no other bus."
    return f"Next is bus {second.bus}, where {megawatts(second.mw)} MW {story.gains(second.gain)}."


def _key_figures(findings: Findings) -> list[SummaryRow]:
    result, why, built = findings.evaluation, findings.why, findings.built
    total = sum(built.values())
    size = megawatts(total if len(built) < 2 else round(total, 1))
    about = "\N{ALMOST EQUAL TO}" * (abs(float(size) - total) > 1e-9)
    sites = f"over {len(built)} sites" if len(built) > 1 else "".join(built)
    rows = [
        SummaryRow("New capacity", f"{about}{size} MW", sites),
        SummaryRow("Gain", money(result.gain), "a year, after investment"),
    ]
    if built and (interval := findings.how_sure.interval) is not None:
        scale = money_scale([interval.low, interval.high])
        ends = interval.low / scale.divisor, interval.high / scale.divisor
        decimals = sum(max(map(abs, ends)) < limit for limit in (10, 100))
        low, high = (f"{end:z,.{decimals}f}" for end in ends)
        rows.append(
            SummaryRow(f"Its {interval.level:.0%} interval", f"{low} to {high}", scale.unit)
        )
    if why.npv is not None:
        rate = "" if why.irr is None else f"a return of {why.irr:.1%} a year"
        rows.append(SummaryRow("Net present value", money(why.npv), rate))
    else:
        rows.append(SummaryRow("Profit", money(result.profit), "a year, on all plants"))
    return rows
