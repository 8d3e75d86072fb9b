"""`screen`: one candidate's best size and gain at every bus, ranked."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from pricemaker.analysis.screen.batch import Finding, Site, copies_at, size_copies
from pricemaker.invest.curve import CLEARANCE, Curve
from pricemaker.invest.profit import ProfitModel
from pricemaker.market import in_threads, open_market
from pricemaker.model.errors import suggestion
from pricemaker.model.progress import listening, report_progress
from pricemaker.model.study import Study
from pricemaker.model.words import count_of, megawatts, money
from pricemaker.notebook import notebook_html

if TYPE_CHECKING:
    import pandas as pd

_CURVES_KEPT = 5
_BATCH = 10  # buses. More share more clearing, but each walk then drags more columns and limits
_MOST_LINE_HOURS = 250_000  # in a batch, which bounds its memory
_SMALL_STUDY = 2_500_000  # hours times buses, up to which each thread takes a batch of its own


@dataclass(frozen=True, kw_only=True)
class Screening:
    """Made by `screen`. Each site is the candidate built at that bus, and nothing else built.

    Attributes:
        candidate: The name of the candidate that was moved.
        sites: Each with its `bus`, best `mw` and `gain`, best first.
        ranked_by: "gain", or "risk" for the study's risk-averse objective.
        baseline_profit: $/year, with nothing built.
        warnings: Reasons to treat the answer with care.
        curves: The exact curves of the best few sites, by bus.
        tables: `table()`, under the name "sites".
    """

    candidate: str
    sites: tuple[Site, ...] = field(repr=False)
    ranked_by: str
    baseline_profit: float
    warnings: tuple[str, ...]
    curves: Mapping[str, Curve] = field(repr=False, compare=False)
    _study: Study = field(repr=False, compare=False)

    def table(self) -> "pd.DataFrame":
        """A row a bus, best first."""
        import pandas as pd

        return pd.DataFrame(map(vars, self.sites)).set_index("bus")

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        return {"sites": self.table()}

    def _headline(self) -> str:
        best, among = self.sites[0], count_of(len(self.sites), "bus", "buses")
        if not best.mw:
            return f"{self.candidate} pays nowhere, of {among} tried"
        return (
            f"Of {among}, bus {best.bus} is best for {self.candidate}: "
            f"{megawatts(best.mw)} MW {'gains' if best.gain >= 0 else 'loses'} "
            f"{money(abs(best.gain))} a year"
        )

    def _repr_html_(self) -> str:
        tables = {"Sites, in MW and $/year": self.table()}
        return notebook_html(self._headline(), tables=tables, remarks=self.warnings)


def screen(
    study: Study,
    candidate: str,
    *,
    buses: Iterable[str | int] | None = None,
    min_kv: float | None = None,
    threads: int | None = None,
    scheduler: object = None,
) -> Screening:
    """Move `candidate` to every bus, or to `buses`, or to those of `min_kv` and more.

    Finds its exact best size at each, with the study's other candidates left unbuilt.
    """
    alone, places = study_at(study, candidate), buses_to_try(study, buses, min_kv)
    sites: list[Site] = []
    best: list[Finding] = []
    for findings in _in_batches(alone, places, threads, scheduler):
        sites += [finding.site for finding in findings]
        best = sorted(best + findings, key=lambda finding: _rank(finding.site))[:_CURVES_KEPT]
    if not sites:
        names = ", ".join(limit.name for limit in alone.investor.limits)
        raise study.error(
            f"With the other candidates unbuilt, no size of {candidate} meets both its bounds and "
            f"the limits ({names}). Lower its min_mw, or ease a limit."
        )
    sites.sort(key=_rank)
    return Screening(
        candidate=candidate,
        sites=tuple(sites),
        ranked_by="gain" if study.investor.risk is None else "risk",
        baseline_profit=best[0].baseline_profit,
        warnings=(*_warnings(study, alone, sites, len(places)), *best[0].warnings),
        curves={finding.site.bus: finding.curve for finding in best},
        _study=study,
    )


def study_at(study: Study, candidate: str, bus: str | None = None) -> Study:
    """The study with this candidate alone, under the limits that name it, and moved to `bus`."""
    names = [each.name for each in study.candidates]
    if candidate not in names:
        raise study.error(f"There is no candidate '{candidate}'. {suggestion(candidate, names)}")
    index = names.index(candidate)
    chosen = study.candidates[index]
    if bus is not None:
        chosen = replace(chosen, bus=buses_to_try(study, [bus], None)[0])
    limits = tuple(
        replace(limit, weights=(limit.weights[index],))
        for limit in study.investor.limits
        if limit.weights[index]
    )
    return replace(study, candidates=(chosen,), investor=replace(study.investor, limits=limits))


def buses_to_try(
    study: Study, buses: Iterable[str | int] | None, min_kv: float | None
) -> list[int]:
    """Positions of buses, in the network's order."""
    table = study.network.buses
    position = {name: index for index, name in enumerate(table.names)}
    listed = table.names if buses is None else [buses] if isinstance(buses, str | int) else buses
    if not (names := [str(name) for name in listed]):
        raise study.error("The list of buses is empty. Name some, or leave it out to try all.")
    for name in names:
        if name not in position:
            hint = suggestion(name, position)
            raise study.error(f"The network has no bus '{name}' in service. {hint}")
    places = sorted({position[name] for name in names})
    if min_kv is None:
        return places
    if not min_kv >= 0:
        raise study.error(f"min_kv is {min_kv}. Give a voltage in kV, zero or more.")
    if (highest := table.kilovolts[places].max()) < min_kv:
        cause = f"The highest is {highest:g} kV" if highest else "The network gives no voltages"
        raise study.error(
            f"None of the buses is at {min_kv:g} kV or more. {cause}: lower min_kv, or drop it."
        )
    return [place for place in places if table.kilovolts[place] >= min_kv]


def _in_batches(
    alone: Study, places: list[int], threads: int | None, scheduler: object
) -> Iterator[list[Finding]]:
    """Batches depend on the study alone, so answers are the same for any number of threads."""
    hours = len(alone.hours)
    size = min(_BATCH, max(_MOST_LINE_HOURS // hours, 1))
    batches = [part.tolist() for part in np.array_split(places, -(-len(places) // size))]
    with open_market(alone, threads, scheduler) as base:  # holds a cluster's connection open
        ProfitModel(base).settle(np.zeros(1))  # finds the limits that bind with nothing built
        is_small = scheduler is None and hours * len(alone.network.buses.names) <= _SMALL_STUDY
        abreast = min(base.threads, len(batches)) if is_small else 1
        threads = base.threads // abreast if is_small else threads

        def work(batch: list[int]) -> list[Finding]:
            study = copies_at(alone, batch)
            with listening(None), base.for_study(study, threads) as market:
                return size_copies(market, alone)

        report_progress("Screening buses", 0, len(batches))
        for done, findings in enumerate(in_threads(work, batches, abreast), 1):
            report_progress("Screening buses", done, len(batches))
            yield findings


def _rank(site: Site) -> float:
    """Gains that are equal to the cent keep the network's order."""
    return -round(site.objective_gain, 2)


def _warnings(study: Study, alone: Study, sites: list[Site], tried: int) -> Iterator[str]:
    candidate = alone.candidates[0]
    if len(sites) < tried:
        yield (
            f"The ranking leaves out {count_of(tried - len(sites), 'bus', 'buses')}, where the "
            "limits ask for more than the default bound allows. Set max_mw."
        )
    if bound := [c.name for c in study.candidates if c.min_mw > 0 and c.name != candidate.name]:
        yield f"Screening builds none of {', '.join(bound)}, in spite of min_mw."
    if full := sum(site.mw > 0 and site.mw >= site.max_mw - 2 * CLEARANCE for site in sites):
        remedy = "More might earn more."
        if candidate.max_mw is None:
            remedy = "The default bound, the paper's eq. (17), bounds output only: set max_mw."
        yield f"At {count_of(full, 'bus', 'buses')} the size is the most that is allowed. {remedy}"
