"""Ramps above a minimum that moves, and the hour in which a stop is paid for. By arithmetic."""

import pandas as pd
import pytest
from tiny_files import case

from pricemaker import clear, make_study


def cleared(folder, load, units, least=80, available=None, **market):
    """gen1 has 200 MW at 10 $/MWh, and gen3 500 MW at 50."""
    edits = f"mpc.gen(1, 10) = {least}; mpc.gen(3, 9) = 500; mpc.gencost(3, 6) = 50;"
    (folder / "case.m").write_text(case(edits + "mpc.bus(3, 3) = 0; mpc.branch(2, 6) = 0;"))
    times = pd.date_range("2031-04-07", periods=len(load), freq="h")
    hours = {"load": pd.DataFrame({"2": load}, times)}
    if available:
        hours["availability"] = pd.DataFrame({"gen1": available}, times)
    table = pd.DataFrame({"name": ["gen1"]} | units)
    keys = {"hours": hours, "units": {"table": table}, "market": {"minimum_output": True} | market}
    return clear(make_study({"network": str(folder / "case.m")} | keys))


def test_a_ramp_without_commitment_limits_the_output_above_the_minimum(tmp_path):
    """A derating halves the minimum. 170 and 100 MW are 90 and 60 above it."""
    result = cleared(tmp_path, [190] * 4, {"ramp_mw": 30}, available=[1, 1, 0.5, 0.5])
    assert result.mean_cost == pytest.approx(135 * 10 + 55 * 50)


def test_a_unit_with_no_lower_limit_ramps_its_whole_output(tmp_path):
    result = cleared(tmp_path, [20, 190], {"ramp_mw": 30}, least="-Inf")
    assert result.mean_cost == pytest.approx((70 * 10 + 140 * 50) / 2)


def test_a_stop_after_midnight_is_paid_once(tmp_path):
    market = {"commitment": "integer", "period_hours": 2, "look_ahead_hours": 2}
    result = cleared(tmp_path, [100, 100, 10, 10], {"stop_cost": 600}, **market)
    assert result.mean_cost == pytest.approx((200 * 10 + 600 + 20 * 50) / 4)
