"""A sweep in words, for the page and the terminal."""

from pricemaker.model.words import megawatts, size_unit
from pricemaker.sweeps import Sweep, as_label


def value_text(value: object) -> str:
    label = as_label(value)
    return label if isinstance(label, str) else f"{label:,.10g}"


def candidates_of(sweep: Sweep) -> list[str]:
    """A run may add or remove some."""
    return list({name: None for run in sweep.runs for name in run.solution.build})


def run_table(sweep: Sweep) -> list[list[str]]:
    """The headings, and then the rows."""
    sites = candidates_of(sweep)
    sizes = [f"{name} ({size_unit(name)})" for name in sites]
    rows = [
        [
            str(number),
            *map(value_text, values.values()),
            *(megawatts(found.build[name]) if name in found.build else "" for name in sites),
            f"{found.gain:z,.0f}",
        ]
        for number, (values, found) in enumerate(sweep.runs, 1)
    ]
    return [["Run", *sweep.runs[0].values, *sizes, "Gain ($/year)"], *rows]
