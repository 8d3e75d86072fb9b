"""What every method returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from pricemaker.invest._curve import CLEARANCE, Curve
from pricemaker.invest._evaluate import Evaluation, evaluation_of
from pricemaker.invest._venture import Margins, Venture
from pricemaker.model._arrays import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Solution(Evaluation):
    """A method's build, with the profit that the market really gives there."""

    method: str
    upper_bound: float | None = None  # on profit, proved
    bound_note: str = ""  # what is proved of the answer, or why nothing is
    finished: bool = True  # False if an interrupt or the time limit stopped the method
    curve: Curve | None = field(default=None, repr=False, compare=False)  # for one site
    statistics: Mapping[str, float] = field(default_factory=dict, compare=False)  # of the method
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict, repr=False, compare=False)


def solution_at(
    venture: Venture,
    sizes: Floats,
    margins: Margins | None = None,
    warnings: tuple[str, ...] = (),
    **fields: Any,
) -> Solution:
    """`fields` are those that `Solution` adds to `Evaluation`."""
    evaluation = evaluation_of(venture, sizes, margins)
    warnings = (*warnings, *_bound_warnings(venture, sizes), *evaluation.warnings)
    if fields.get("upper_bound") is not None:  # rounding may leave a tight bound a hair short
        fields["upper_bound"] = max(float(fields["upper_bound"]), evaluation.profit)
    return Solution(**{**vars(evaluation), **fields, "warnings": warnings})


def _bound_warnings(venture: Venture, sizes: Floats) -> list[str]:
    allowed, names = venture.allowed, [candidate.name for candidate in venture.study.candidates]
    at_max = (sizes >= allowed.site_max - 2 * CLEARANCE) & (sizes > 0)
    at_min = (sizes <= allowed.lower + 2 * CLEARANCE) & (allowed.lower > 0) & ~at_max
    default = (
        "the default bound, the paper's eq. (17). That bounds output, and more capacity may "
        "still pay: set max_mw."
    )
    warnings = []
    for sits, where in (
        (at_max & ~allowed.has_default_max, "max_mw. More might earn more."),
        (at_max & allowed.has_default_max, default),
        (at_min, "min_mw. Less might earn more."),
    ):
        if sits.any():
            listed = ", ".join(name for name, on in zip(names, sits, strict=True) if on)
            warnings.append(f"The size of {listed} sits on {where}")
    limits = allowed.binding_limits(sizes)
    return warnings + [f"The build sits on the limit {name}." for name in limits]
