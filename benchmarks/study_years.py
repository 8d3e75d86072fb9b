"""How far a few study years are from clearing every year: python -m benchmarks.study_years"""

import tempfile
from pathlib import Path

import pricemaker
from pricemaker.io.example.files import write_example

YEARS = range(2030, 2055)
CHANGES = {
    "hours.last_day": 28,
    "life": {"first_year": YEARS[0], "years": len(YEARS), "discount_rate": 0.07},
    "candidates.wind29.annual_cost": None,
    "candidates.wind29.capital_cost": 800_000,
    "candidates.wind29.degradation": 0.005,
}


def with_years(study: pricemaker.Study, years: range) -> pricemaker.Study:
    """Load grows by 0.3% a year, and fuel by 1%."""
    entries = [
        {"year": y, "load_scale": 1.003 ** (y - YEARS[0]), "fuel_scale": 1.01 ** (y - YEARS[0])}
        for y in years
    ]
    return study.with_changes({**CHANGES, "years": entries})


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        example = pricemaker.load_study(write_example(Path(folder)))
        studies = [with_years(example, YEARS[::step]) for step in (24, 12, 6, 1)]
    print("Study years, best MW, and NPV in $ million: from the gain, the cash flow and every year")
    for study in studies:
        best = pricemaker.solve(study)
        values = [best.gain * study.life.annuity_years]
        values += [pricemaker.cash_flow(one, best.build).npv for one in (study, studies[-1])]
        figures = " ".join(f"{value / 1e6:.2f}" for value in values)
        print(f"{len(set(study.hours.years))} {best.build['wind29']:.1f} {figures}")


if __name__ == "__main__":
    main()
