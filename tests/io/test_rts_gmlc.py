"""RTS-GMLC's source folder, against the system's own MATPOWER case and its raw series."""

import numpy as np
import pandas as pd
import pytest

from pricemaker import load_study
from pricemaker.io.grids.matpower.m_file import read_case


@pytest.fixture(scope="module")
def study(shared):
    return load_study(shared / "data/rts-gmlc")


def test_the_grid_is_that_of_the_matpower_case(shared, study):
    ours, theirs = study.network, load_study(shared / "data/rts-gmlc/MATPOWER/RTS_GMLC.m").network
    assert (ours.buses.names, ours.buses.areas) == (theirs.buses.names, theirs.buses.areas)
    for table, columns in {
        "buses": ("load", "kilovolts"),
        "branches": ("from_bus", "to_bus", "susceptance", "rating"),
        "links": ("from_bus", "to_bus", "min_mw", "max_mw", "efficiency"),
    }.items():
        for column in columns:
            own, other = (getattr(getattr(network, table), column) for network in (ours, theirs))
            assert own == pytest.approx(other), column
    assert ours.buses.coordinates[0] == pytest.approx([-113.835641977, 33.3961032628])


def test_offers_are_the_slopes_of_the_matpower_case(shared, study):
    case, units = read_case(shared / "data/rts-gmlc/MATPOWER/RTS_GMLC.m"), study.network.units
    burning = [
        (units.names.index(name), cost[4::2], cost[5::2])
        for (name, *_), cost in zip(case["gen_name"], case["gencost"], strict=True)
        if cost[5] > 0
    ]
    assert len(burning) == 73
    for unit, mw, dollars in burning:
        steps, middles = units.steps.get(unit), (mw[1:] + mw[:-1]) / 2
        ours = (
            np.take(steps.prices, np.searchsorted(steps.edges, middles))
            if steps
            else units.linear[unit]
        )
        assert np.diff(dollars) / np.diff(mw) == pytest.approx(ours, rel=1e-5)  # MW to 5 places
        assert (units.min_mw[unit], units.max_mw[unit]) == (0, mw[-1])


def test_series_are_the_files_megawatts(shared, study):
    def published(file):
        return pd.read_csv(shared / "data/rts-gmlc/timeseries_data_files" / file).iloc[:, 4:]

    hours, buses, units = study.hours, study.network.buses, study.network.units
    assert (len(hours), hours.labels[0], hours.labels[-1]) == (
        8784,
        "2020-01-01T00:00",
        "2020-12-31T23:00",
    )
    load = pd.DataFrame(hours.load.at(slice(None), buses.load), columns=buses.areas)
    np.testing.assert_allclose(
        load.T.groupby(level=0).sum().T, published("Load/DAY_AHEAD_regional_Load.csv")
    )
    shares = hours.availability.at(slice(None), np.ones(len(units.names)))
    most = pd.DataFrame(shares * units.max_mw, columns=units.names)
    least = pd.DataFrame(hours.minimum.at(slice(None), units.min_mw), columns=units.names)
    for kind, must_run in (("WIND", False), ("PV", False), ("Hydro", True), ("RTPV", True)):
        mw = published(f"{kind}/DAY_AHEAD_{kind.lower()}.csv")
        np.testing.assert_allclose(most[mw.columns], mw)
        np.testing.assert_allclose(least[mw.columns], mw * must_run)
    inflow = published("CSP/DAY_AHEAD_Natural_Inflow.csv")
    np.testing.assert_allclose(most[inflow.columns], inflow.clip(upper=200))


def test_what_is_left_out_is_said(study):
    notes = " ".join(study.notes)
    for words in ("commitment", "ramp limits", "313_STORAGE_1", "212_CSP_1", "Spin_Up_R1"):
        assert words in notes
