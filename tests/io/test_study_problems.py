"""One run reports all of a study's problems, and none that merely follows from another."""

from itertools import combinations

import pytest
from tiny_files import write_study

from pricemaker import InputError, load_study

MORE = """max_mw = 100

[[candidates]]
name = "battery"
bus = 03
storage_hours = 4
charge_efficiency = 0.9
annual_cost = 9000

[[plants]]
name = "farm"
bus = 2
capacity_mw = 9
profile = "breeze"

[[storage]]
name = "lake"
bus = 1
power_mw = 5
energy_mwh = 50

[[links]]
name = "dc"
from_bus = 1
to_bus = 3
max_mw = 9

[[reserves]]
name = "spin"
share_of_load = 0.1
shortage_cost = 250
providers = ["gen1", "lake", "battery", "farm"]

[[connections]]
name = "gate"
members = ["wind", "battery", "gen3"]
limit_mw = 80

[[investor.limits]]
name = "both"
weights = ["wind", "battery"]
at_most = 90

[market]
value_of_lost_load = 900
""".replace("03", '"3"')
SOUND = [
    ("study.toml", "max_mw = 100\n", MORE),
    ("study.toml", '["gen3"]', '["gen3", "farm", "lake"]'),
]

# An edit, and what its one message says.
FAULTS = [
    (("study.toml", "value_of_lost_load", "value_of_load"), "Did you mean 'value_of_lost_load'"),
    (("study.toml", "annual_cost = 5", "anual_cost = 5"), "Did you mean 'annual_cost'"),
    (("study.toml", "efficiency = 0.9", "efficiency = 90"), "write 90% as 0.9"),
    (("study.toml", "storage_hours = 4", 'storage_hours = "4h"'), "'storage_hours' is \"4h\""),
    (
        ("study.toml", "bus = 3\nprofile", "bus = 7\nprofile"),
        "number 1: The network has no bus '7'",
    ),
    (("study.toml", 'bus = "3"', "bus = 8"), "number 2: The network has no bus '8'"),
    (("study.toml", '"breeze"\noffer', '"breese"\noffer'), "Did you mean 'breeze'"),
    (("study.toml", '"load.csv"', '"lod.csv"'), "Did you mean 'load.csv'"),
    (("study.toml", 'owns = ["gen3"', 'owns = ["gen9", "gen3"'), "no unit 'gen9'"),
    (("study.toml", "bus = 2\ncapacity", "bus = 6\ncapacity"), "no bus '6'"),
    (("study.toml", "energy_mwh = 50", ""), "'energy_mwh' is missing"),
    (("study.toml", "to_bus = 3", "to_bus = 1"), "from_bus and to_bus are the same"),
    (("study.toml", '["gen1", "lake"', '["gen0", "lake"'), "no provider 'gen0'"),
    (("offers.csv", "2,35", "2,dear"), "'dear'"),
]


def problems(folder, *edits):
    with pytest.raises(InputError) as caught:
        load_study(write_study(folder, *SOUND, *edits))
    return getattr(caught.value, "problems", [str(caught.value)])


def assert_reported(folder, faults):
    found = problems(folder, *(edit for edit, _ in faults))
    assert [sum(text in problem for problem in found) for _, text in faults] == [1] * len(faults), (
        found
    )
    assert len(found) == len(faults), found


def test_each_fault_alone_gives_one_message(tmp_path):
    assert len(load_study(write_study(tmp_path, *SOUND)).candidates) == 2
    for fault in FAULTS:
        assert_reported(tmp_path, [fault])


def test_any_two_faults_give_two_messages(tmp_path):
    for pair in combinations(FAULTS, 2):
        assert_reported(tmp_path, pair)


def test_all_faults_together_give_all_messages(tmp_path):
    assert_reported(tmp_path, FAULTS)


def test_an_entry_keeps_its_number_after_one_that_cannot_be_read(tmp_path):
    found = problems(tmp_path, ("study.toml", "bus = 3\nprofile", "profile"), FAULTS[5][0])
    assert len(found) == 2
    assert "number 1: The key 'bus' is missing" in found[0]
    assert "number 2: The network has no bus '8'" in found[1]


def test_files_are_checked_without_a_network(tmp_path):
    found = problems(tmp_path, ("study.toml", "case.m", "cas.m"), FAULTS[7][0], FAULTS[13][0])
    assert len(found) == 3


def test_the_columns_of_every_file_are_checked(tmp_path):
    found = problems(tmp_path, ("load.csv", "3,2", "8,9"), ("offers.csv", "gen3", "gen7"))
    assert len(found) == 3


def test_a_long_list_of_faults_says_that_it_stops(tmp_path):
    owns = ", ".join(f'"unit{number}"' for number in range(5000))
    with pytest.raises(InputError, match="There are at least 25 problems"):
        load_study(write_study(tmp_path, ("study.toml", '"gen3"', owns)))
