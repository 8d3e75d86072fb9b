"""Market rules, from the study file to the answer of `solve`.

The reference is the bus-angle model, on a study whose rules are put together here, not read.
"""

from dataclasses import replace

import angle_model
import numpy as np
import pytest
from tiny_files import case

import pricemaker
from pricemaker import InputError, load_study
from pricemaker.model.hours import Hourly
from pricemaker.model.network import Interface, Links
from pricemaker.model.study import MarketRules

# A ring 1-2-3-4 with two circuits from 1 to 2, which point opposite ways, and a spur from 3 to 5.
LINES = [(1, 2, 0.2, 90), (2, 1, 0.2, 90), (2, 3, 0.1, 140), (3, 4, 0.1, 130), (4, 1, 0.15, 150)]
RING = case(
    bus="\n".join(
        f"{bus} {1 + 2 * (bus == 1)} {mw} 0 0 0 1 1 0 230 1 1.1 0.9;"
        for bus, mw in enumerate((0, 40, 150, 60, 20), 1)
    ),
    gen="\n".join(f"{bus} 0 0 0 0 1 100 1 400 0;" for bus in (1, 4, 3)),
    branch="\n".join(
        f"{start} {end} 0 {x} 0 {mw} 0 0 0 0 1 -360 360;"
        for start, end, x, mw in (*LINES, (3, 5, 0.1, 60))
    ),
    gencost="2 0 0 3 0.02 10 0;\n2 0 0 3 0.05 27 0;\n2 0 0 3 0.08 41 0;",
)
STUDY = """\
network = "ring.m"
hours.load = "load.csv"
{}
[[candidates]]
name = "new"
bus = 3
offer = 5
annual_cost = 90000
max_mw = 200
"""
LINK = '[[links]]\nname = "dc"\nfrom_bus = 3\nto_bus = 1\nmax_mw = 35\n'
FACE = '[[interfaces]]\nname = "west"\n'


def read(folder, keys):
    (folder / "ring.m").write_text(RING)
    (folder / "load.csv").write_text("hour,3,4\n1,150,60\n2,263,91\n3,207,35\n")
    (folder / "ratings.csv").write_text("hour,3-2,BRANCH5\n1,70,150\n2,140,80\n3,95,120\n")
    (folder / "study.toml").write_text(STUDY.format(keys))
    return load_study(folder / "study.toml")


def with_network(**parts):
    return lambda study: replace(study, network=replace(study.network, **parts))


def with_rules(**rules):
    return lambda study: replace(study, rules=MarketRules(**rules))


def with_ratings(study):
    ratings = Hourly(("a", "b"), [[70, 150], [140, 80], [95, 120]], [-1, -1, 0, -1, 1, -1])
    return replace(study, hours=replace(study.hours, ratings=ratings))


RULES = {
    "link": (
        LINK,
        with_network(links=Links(("dc",), [0], [2], [-35], [35])),
    ),
    "lossy link, used backwards": (
        LINK + "min_mw = -30\nloss = 0.04\ncost = 0.5",
        with_network(
            links=Links(("a", "b"), [2, 0], [0, 2], [0, 0], [35, 30], [0.96] * 2, cost=[0.5] * 2)
        ),
    ),
    "link that must flow": (
        LINK + "min_mw = 15\nloss = 0.1",
        with_network(links=Links(("dc",), [2], [0], [15], [35], [0.9])),
    ),
    "interface": (
        FACE + 'branches = ["1-2", "1-4"]\nmax_mw = 170',
        with_network(interfaces=(Interface("w", (0, 1, 4), (1, -1, -1), max_mw=170),)),
    ),
    "weighted interface": (
        FACE + "branches = { branch3 = -1, branch5 = 0.5 }\nmin_mw = -120",
        with_network(interfaces=(Interface("w", (2, 4), (1, -0.5), max_mw=120),)),
    ),
    "hourly ratings": ('hours.ratings = "ratings.csv"', with_ratings),
    "all outages": ('market.outages = "all"', with_rules(outages=(0, 1, 2, 3, 4))),
    "listed outages": (
        '[market]\noutages = ["2-1", "branch4"]\nemergency_rating = 1.1',
        with_rules(outages=(0, 1, 3), emergency_rating=1.1),
    ),
    "outages under hourly ratings": (
        'hours.ratings = "ratings.csv"\nmarket.outages = "all"',
        lambda study: with_rules(outages=(0, 1, 2, 3, 4))(with_ratings(study)),
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_solve_finds_the_best_build_under_the_rule(tmp_path, rule):
    keys, apply = RULES[rule]
    plain = read(tmp_path, "")
    reference, result = apply(plain), pricemaker.solve(read(tmp_path, keys), threads=1)
    assert result.profit == pytest.approx(angle_model.profit(reference, result.build), rel=1e-6)
    assert result.profit != pytest.approx(pricemaker.solve(plain, threads=1).profit, rel=1e-3)
    for mw in np.linspace(10, 200, 7):
        assert angle_model.profit(reference, {"new": mw}) <= result.profit * (1 + 1e-6)


def test_an_outage_that_splits_the_grid_is_named(tmp_path):
    study = read(tmp_path, 'market.outages = "all"')
    assert study.notes == ("Skipped 1 outage that would split the grid: branch6 (3-5).",)
    assert read(tmp_path, 'market.outages = ["branch1"]').notes == ()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('market.outages = "ALL lines"', 'Give "all", or a list of branches'),
        ('market.outages = ["branch9"]', "outages: The network has no branch 'branch9'"),
        ('market.outages = ["1-3"]', "No branch in service joins buses 1 and 3"),
        ("market.emergency_rating = 1.2", "holds after outages"),
        ('[market]\noutages = "all"\nemergency_rating = 120', "such as 1.2"),
        ('hours.ratings = { file = "ratings.csv", rename = { 3-2 = "1-2" } }', "branch1, branch2"),
        (LINK + "loss = 3", "write 3% as 0.03"),
        (LINK + "min_mw = 40", "number 1: min_mw is above max_mw"),
        (LINK.replace("= 3\n", "= 1\n"), "are the same"),
        (LINK + LINK, "'dc' is used twice"),
        (FACE + 'branches = ["branch1"]', "has no bound"),
        (FACE + 'branches = ["branch1", "1-2"]\nmax_mw = 1', "for the second time"),
        (FACE + 'branches = ["branch1", "branch1"]\nmax_mw = 1', "each once"),
        (FACE + "branches = { branch1 = 1e9 }\nmax_mw = 1", "Scale all down"),
        (FACE + "branches = []\nmax_mw = 1", "needs branches"),
    ],
)
def test_a_faulty_rule_is_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, keys)
