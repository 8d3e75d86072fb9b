"""The market of a period: each hour's `Opf`, and the components that link hours or plants."""

from typing import NamedTuple

from pricemaker.market.formulation.builder import Builder
from pricemaker.market.formulation.commitment import add_commitment, commit_stores
from pricemaker.market.formulation.connections import add_connections
from pricemaker.market.formulation.opf import Opf
from pricemaker.market.formulation.payments import add_payments
from pricemaker.market.formulation.plants import Past, Plant, Plants
from pricemaker.market.formulation.program import PeriodProgram
from pricemaker.market.formulation.ramps import add_ramps
from pricemaker.market.formulation.reserves import Holding, add_reserves
from pricemaker.market.formulation.storage import Levels, Storing, add_storage
from pricemaker.model.arrays import Ints
from pricemaker.model.study import Study


class PeriodMarket(NamedTuple):
    """The program, and where to read each component in its solution."""

    opf: Opf
    program: PeriodProgram
    committed: dict[int, Plant]  # by unit, with the stores numbered on
    stores: list[Storing]
    reserves: list[Holding]

    @property
    def committed_units(self) -> dict[int, Plant]:
        units = len(self.opf.study.network.units.names)
        return {unit: plant for unit, plant in self.committed.items() if unit < units}


def formulate(
    opf: Opf, hours: Ints, slack: int, levels: Levels, past: Past | None = None
) -> PeriodMarket:
    """`hours` is periods x length. Engines add the balances and the limits of `Opf.limits`."""
    builder = Builder(opf, hours, slack)  # units, links and slacks
    plants, past = Plants(builder), past or stated_past(opf.study)
    committed = add_commitment(builder, plants, past)
    add_ramps(builder, plants, past)
    stores = add_storage(builder, plants, past, levels)
    committed |= commit_stores(builder, plants, past)
    reserves = add_reserves(builder, plants)
    add_connections(builder, plants)
    payments = add_payments(builder, plants)
    return PeriodMarket(opf, builder.finish(payments), committed, stores, reserves)


def stated_past(study: Study) -> Past:
    if study.rules.wraps:
        return Past({}, {}, {}, wraps=True)
    hours_on = {
        u: c.hours_before for u, c in study.commitments.items() if c.hours_before is not None
    }
    output = {u: r.mw_before for u, r in study.network.ramps.items() if r.mw_before is not None}
    return Past(hours_on, output, {})
