"""What the tests of grid readers share."""

import json
import os
from importlib.util import find_spec

import numpy as np
import pytest
from angle_model import clear_hour

import pricemaker


def need(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need_package(name):
    need(find_spec(name), f"{name} is not installed")


def study_of(path, market="", **keys):
    """Load a grid through a study file written beside it."""
    entries = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    text = f"[network]\nfile = {json.dumps(path.name)}\n{entries}[market]\n{market}\n"
    (study := path.with_name("study.toml")).write_text(text)
    return pricemaker.load_study(study)


def assert_agrees(study, cost, prices):
    """Cost and prices (hours x buses) to 1e-6. Returns the number of hours with other prices.

    Those are allowed only if ours and the other tool's both meet the optimality conditions.
    """
    result = pricemaker.clear(study)
    assert result.hours_with_shedding == result.hours_with_surplus == 0
    assert result.mean_cost == pytest.approx(cost, rel=1e-6)
    ours, theirs = result.prices.to_numpy(), np.asarray(prices, float)
    differs = (np.abs(ours - theirs) > 1e-6 * np.maximum(np.abs(theirs), 1)).any(axis=1)
    for hour in np.flatnonzero(differs):
        reference = clear_hour(study, hour)
        assert reference.price_error(ours[hour]) < 1e-6
        assert reference.price_error(theirs[hour]) < 1e-6
    return int(differs.sum())
