"""Terms in a study with several years, against each year cleared by itself."""

import numpy as np
import pytest
from life_studies import keys

import pricemaker

PPA = {"name": "ppa", "plant": "wind", "strike": 45, "share": 0.7, "hub": [1, 2]}
FIRM = {"name": "firm", "plant": "wind", "per_mw_year": 30_000, "share": 0.2}


def test_each_payment_stops_with_its_term(tmp_path):
    terms = {
        "contracts": [PPA | {"term_years": 12}],
        "capacity_payments": [FIRM | {"term_years": 5}],
    }
    years = [{"year": 2030}, {"year": 2040}]
    study, build = pricemaker.make_study(keys(tmp_path, years=years, **terms)), {"wind": 50}
    hours = pricemaker.clear(pricemaker.make_study(keys(tmp_path)), build)
    ppa = (
        8760 * (0.7 * hours.dispatch["wind"] * (45 - hours.prices.iloc[:, :2].mean(axis=1))).mean()
    )
    expected = ppa * (np.arange(20) < 12) + 50 * 6000 * (np.arange(20) < 5)

    flow = pricemaker.cash_flow(study, build)
    assert flow.years["contract_revenue"].to_numpy()[1:] == pytest.approx(expected)
    annuity = (1.07 ** -np.arange(1, 21)).sum()
    assert pricemaker.evaluate(study, build).gain * annuity == pytest.approx(flow.npv)
    paid = pricemaker.explain(study, build).contracts["payment"].sum()
    assert paid * annuity == pytest.approx(expected @ 1.07 ** -np.arange(1, 21))
