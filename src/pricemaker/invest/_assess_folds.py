"""The gain out of sample: size on three weeks in four, and score on the fourth, in turn."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pricemaker.invest._effort import MeanProfit
from pricemaker.invest._one_site import best_size
from pricemaker.invest._periods import Periods
from pricemaker.invest._risk import RiskObjective
from pricemaker.invest._search import quick_build
from pricemaker.invest._trace import Trace
from pricemaker.invest._venture import Venture
from pricemaker.model._arrays import Bools
from pricemaker.model._progress import listening, report_progress

FOLDS = 4
_MOST_HOURS = 1460  # on which several sites are searched in each fold


@dataclass(frozen=True, eq=False)
class OutOfSample:
    """What sizing from data is worth, in $/year. Each fold is sized afresh, whatever the build."""

    gain: float  # on the hours that each sizing did not see
    in_sample_gain: float  # on those that it saw
    folds: pd.DataFrame = field(repr=False)


def out_of_sample(venture: Venture, periods: Periods, line: Trace | None, seed: int) -> OutOfSample:
    """`line` is the trace from 0 MW, if the study has one site."""
    rows = []
    for fold in range(FOLDS):
        report_progress("Sizing on part of the hours", fold, FOLDS)
        is_held = periods.of_hour % FOLDS == fold
        if line is not None and venture.study.investor.risk is None:
            outcome = _along_the_line(venture, line, is_held)
        else:
            with listening(None):
                outcome = _by_search(venture, is_held, seed + fold)
        rows.append((float(periods.shares[fold::FOLDS].sum()), *outcome))
    report_progress("Sizing on part of the hours", FOLDS, FOLDS)
    columns = ["share", "total_mw", "gain_in_sample", "gain_out_of_sample"]
    folds = pd.DataFrame(rows, pd.RangeIndex(1, FOLDS + 1, name="fold"), columns)
    seen, unseen = folds["share"].to_numpy() @ folds[columns[2:]].to_numpy()
    return OutOfSample(float(unseen), float(seen), folds)


def _along_the_line(venture: Venture, line: Trace, is_held: Bools) -> tuple[float, ...]:
    """The size, and its gain in and out of sample. Reweighting the hours clears none again."""
    allowed, weights = venture.allowed, venture.study.hours.weights
    seen, unseen = (line.pieces(part / (weights @ part)) for part in (~is_held, is_held))
    mw = best_size(seen, float(allowed.lower[0]), float(allowed.upper[0]), float(allowed.step[0]))[
        0
    ]
    ends = np.array([0.0, mw])
    return mw, *(float(np.diff(part.profit_at(ends))[0]) for part in (seen, unseen))


def _by_search(venture: Venture, is_held: Bools, seed: int) -> tuple[float, ...]:
    """It starts afresh, as the build that all the hours chose would leak them into each fold."""
    seen, unseen = (Venture(venture.market, np.flatnonzero(part)) for part in (~is_held, is_held))
    sample, starts = seen, min(2, len(venture.annual_cost))
    if starts > 1 and len(counted := seen.hours[seen.weights > 0]) > _MOST_HOURS:
        drawn = np.random.default_rng(seed).choice(counted, _MOST_HOURS, replace=False)
        sample, starts = Venture(venture.market, np.sort(drawn)), 1
    objective = RiskObjective(sample) if venture.study.investor.risk else MeanProfit(sample)
    sizes = quick_build(sample, objective, seed, starts)
    gains = (part.profit(sizes) - part.baseline.owned for part in (seen, unseen))
    return float(sizes.sum()), *gains
