"""A stressed solution in sentences, for the page and the terminal."""

import pandas as pd

from pricemaker.analysis.stress.recommendation import Stress
from pricemaker.analysis.stress.variants import AS_GIVEN
from pricemaker.model.words import count_of, figure, in_mw, money, size_unit
from pricemaker.report.story import gains, short_build

_MOST_SIZES = 3  # in one cell of a table


def basis(stress: Stress) -> str:
    """Why this build, and the range of the cases' own best sizes."""
    totals, regret = _totals(stress), stress.cases["recommended_regret"]
    least, most = figure(totals.min()), figure(totals.max())
    sizes = f"is {most} MW in each" if least == most else f"runs from {least} to {most} MW"
    kind, found = ("size", "") if len(stress.optimum.build) == 1 else ("total size", " found")
    opening = (
        f"Over {count_of(len(totals), 'case')}, the best {kind} {sizes}. This is the round "
        f"build{found} with the least worst-case regret: "
    )
    if regret.max() < 0.5:
        return opening + "no case has a better build."
    return opening + f"no case's own best build gains over {money(regret.max())} a year more."


def gain_range(stress: Stress) -> str:
    outcomes = stress.cases["recommended_gain"]
    if outcomes.max() - outcomes.min() < 0.5:
        return ""
    return (
        f"In its worst case, '{outcomes.idxmin()}', it {gains(outcomes.min())}; and in its best, "
        f"'{outcomes.idxmax()}', it {gains(outcomes.max())}."
    )


def optimum_name(stress: Stress) -> str:
    """Only a proof is called optimal."""
    gap = stress.optimum.gap
    return "The exact optimum" if gap is not None and gap < 1e-4 else "The best build found"


def what_it_gives_up(stress: Stress) -> str:
    optimum, outcomes = stress.optimum, stress.cases["optimum_gain"]
    name = optimum_name(stress).lower()
    opening = f"In the study as given, {name}"
    if optimum.build == stress.recommended.build:
        return f"{opening} is the same build."
    if stress.gives_up < 0:
        price = f"The recommendation gains {money(-stress.gives_up)} more"
    else:
        share = f", or {stress.gives_up / optimum.gain:.0%}" if optimum.gain > 0 else ""
        price = f"The recommendation gives up {money(stress.gives_up)} of that{share}"
    sentence = f"{opening} is {short_build(optimum.build)}, which {gains(optimum.gain)}. {price}."
    if outcomes.min() > optimum.gain - 0.5:
        return sentence
    return f"{sentence} In the case '{outcomes.idxmin()}', that same build {gains(outcomes.min())}."


def scope_of_proof(stress: Stress) -> str:
    if stress.optimum.upper_bound is None:
        return ""
    return (
        "What is proved holds in this model of the market, with exactly these inputs. It does not "
        "cover an error in them, a rival who builds or changes its offers, the loss of a line that "
        "the study does not list, or anything that the model leaves out."
    )


def case_table(stress: Stress) -> tuple[list[str], list[list[str]]]:
    """The headings and the rows. Several sites' sizes are in the order of the candidates."""
    units = ", ".join(map(size_unit, stress.builds.columns))
    headings = [
        "Case",
        f"Its best build ({units})",
        "Recommended gains ($/year)",
        "Regret ($/year)",
    ]
    money_columns = stress.cases[["recommended_gain", "recommended_regret", "optimum_gain"]]
    builds = stress.builds.to_numpy()
    if builds.shape[1] > _MOST_SIZES:
        builds, headings[1] = _totals(stress).to_numpy()[:, None], "Its best total (MW)"
    rows = [
        [name, ", ".join(map(figure, sizes)), *(f"{amount:z,.0f}" for amount in amounts)]
        for name, sizes, amounts in zip(
            stress.cases.index, builds, money_columns.to_numpy(), strict=True
        )
    ]
    return [*headings, f"Best build of '{AS_GIVEN}' gains ($/year)"], rows


def _totals(stress: Stress) -> "pd.Series[float]":
    """By case, the MW of its best build."""
    return stress.builds[[*in_mw(stress.optimum.build)]].sum(axis=1)
