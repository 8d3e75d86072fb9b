"""The gain out of sample: size on three weeks in four, and score on the fourth, in turn."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pricemaker.invest.line import ProfitLine
from pricemaker.invest.one_site import best_size
from pricemaker.invest.profit import ProfitModel
from pricemaker.invest.risk.calendar import Spans
from pricemaker.invest.risk.objective import RiskObjective
from pricemaker.invest.search.starts import quick_build
from pricemaker.invest.search.state import MeanProfit
from pricemaker.model.arrays import Bools
from pricemaker.model.progress import listening, report_progress

FOLDS = 4
_MOST_HOURS = 1460  # on which several sites are searched in each fold


@dataclass(frozen=True, eq=False)
class OutOfSample:
    """What sizing from data is worth, in $/year. Each fold is sized afresh, whatever the build."""

    gain: float  # on the hours that each sizing did not see
    in_sample_gain: float  # on those that it saw
    folds: pd.DataFrame = field(repr=False)


def out_of_sample(
    profit_model: ProfitModel, periods: Spans, line: ProfitLine | None, seed: int
) -> OutOfSample:
    """`line` is the trace from 0 MW, if the study has one site."""
    rows = []
    for fold in range(FOLDS):
        report_progress("Sizing on part of the hours", fold, FOLDS)
        is_held = periods.of_period % FOLDS == fold
        if line is not None and profit_model.study.investor.risk is None:
            outcome = _along_the_line(profit_model, line, is_held)
        else:
            with listening(None):
                outcome = _by_search(profit_model, is_held, seed + fold)
        rows.append((float(periods.shares[fold::FOLDS].sum()), *outcome))
    report_progress("Sizing on part of the hours", FOLDS, FOLDS)
    columns = ["share", "total_mw", "gain_in_sample", "gain_out_of_sample"]
    folds = pd.DataFrame(rows, pd.RangeIndex(1, FOLDS + 1, name="fold"), columns)
    seen, unseen = folds["share"].to_numpy() @ folds[columns[2:]].to_numpy()
    return OutOfSample(float(unseen), float(seen), folds)


def _along_the_line(
    profit_model: ProfitModel, line: ProfitLine, is_held: Bools
) -> tuple[float, ...]:
    """The size, and its gain in and out of sample. Reweighting the hours clears none again."""
    allowed, weights = profit_model.allowed, profit_model.market.periods.shares
    seen, unseen = (line.pieces(part / (weights @ part)) for part in (~is_held, is_held))
    lower, upper, step = (float(a[0]) for a in (allowed.lower, allowed.upper, allowed.step))
    mw = best_size(seen, lower, upper, step)[0]
    ends = np.array([0.0, mw])
    return mw, *(float(np.diff(part.profit_at(ends))[0]) for part in (seen, unseen))


def _by_search(profit_model: ProfitModel, is_held: Bools, seed: int) -> tuple[float, ...]:
    """It starts afresh, as the build that all the hours chose would leak them into each fold."""
    seen, unseen = (
        ProfitModel(profit_model.market, np.flatnonzero(part)) for part in (~is_held, is_held)
    )
    sample, starts = seen, min(2, len(profit_model.annual_cost))
    if starts > 1:
        sample = seen.sample(_MOST_HOURS, np.random.default_rng(seed), _MOST_HOURS)
        starts = starts if sample is seen else 1
    objective = RiskObjective(sample) if profit_model.study.investor.risk else MeanProfit(sample)
    sizes = quick_build(sample, objective, seed, starts)
    gains = (part.profit(sizes) - part.baseline.owned for part in (seen, unseen))
    return float(sizes.sum()), *gains
