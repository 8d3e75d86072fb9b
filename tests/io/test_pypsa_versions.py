"""Folders mean what the version of PyPSA that wrote them meant. Costs are worked by hand."""

import pytest
from grid_files import study_of

from pricemaker import InputError, clear, load_study

# 100 MW come from a at 10 $/MWh, and the rest of the load at b costs 50.
TABLES = {
    "snapshots": ",snapshot,objective\n0,0,1\n1,1,1\n",
    "buses": "name\na\nb\n",
    "lines": "name,bus0,bus1,x,s_nom\nab,a,b,0.001,100\n",
    "generators": "name,bus,p_nom,marginal_cost\ncheap,a,200,10\ndear,b,200,50\n",
    "loads": "name,bus,p_set\ntown,b,150\n",
}
COST = 100 * 10 + 50 * 50


def folder(tmp_path, version="1.4.0", **tables):
    (path := tmp_path / "network").mkdir(exist_ok=True)
    tables["network"] = f"name,pypsa_version\ntest,{version}\n"
    for name, text in (TABLES | tables).items():
        (path / f"{name.replace('__', '-')}.csv").write_text(text)
    return path


def generators(columns, cheap, dear):
    return f"name,bus,p_nom,marginal_cost,{columns}\ncheap,a,200,10,{cheap}\ndear,b,200,50,{dear}\n"


BATTERY = "name,bus,p_nom,max_hours,state_of_charge_initial\nbattery,b,20,4,80\n"
SHIFTER = "name,bus0,bus1,x,s_nom,phase_shift\nshifter,a,b,0.1,100,2.8647889756541165\n"
ANGLE = "name,bus0,bus1,x,s_nom,v_ang_max\nab,a,b,0.001,100,2.8647889756541165\n"  # 0.05 rad


@pytest.mark.parametrize(
    ("tables", "old", "old_cost", "new", "new_cost"),
    [
        ({"generators": generators("p_set", "", 70)}, "1.2.2", COST, "1.2.3", 800 + 3500),
        ({"generators__p_set": ",dear\n0,70\n1,70\n"}, "0.21.3", COST, "0.22.0", 800 + 3500),
        (
            {"loads": "name,bus,p_set,sign\ntown,b,150,-1\nroof,b,9,1\n"},
            "1.2.1",
            3950,
            "1.2.2",
            3050,
        ),
        ({"lines": ANGLE}, "1.3.0", COST, "1.4.0", 500 + 5000),
        # The shift leaves the shifter 50 MW short of the line beside it.
        (
            {"transformers": SHIFTER, "loads": "name,bus,p_set\ntown,b,200\n"},
            "1.2.4",
            2000,
            "1.3.0",
            4000,
        ),
    ],
)
def test_an_attribute_counts_from_the_version_that_first_used_it(
    tmp_path, tables, old, old_cost, new, new_cost
):
    study = load_study(folder(tmp_path, old, **tables))
    assert clear(study).mean_cost == pytest.approx(old_cost)
    assert any(f"PyPSA {old}, which wrote the file" in note for note in study.notes)
    assert clear(load_study(folder(tmp_path, new, **tables))).mean_cost == pytest.approx(new_cost)


def test_a_loads_sign_counted_before_version_1(tmp_path):
    loads = "name,bus,p_set,sign\ntown,b,150,-1\nroof,b,9,1\n"
    assert clear(load_study(folder(tmp_path, "0.35.2", loads=loads))).mean_cost == pytest.approx(
        3050
    )


def test_set_points_fix_storage_since_version_1_1(tmp_path):
    tables = {"storage_units": BATTERY, "storage_units__p_set": ",battery\n0,-10\n1,20\n"}
    assert len(load_study(folder(tmp_path, "1.0.7", **tables)).network.stores) == 1
    study = load_study(folder(tmp_path, "1.1.0", **tables))
    assert not study.links_hours
    assert clear(study).mean_cost == pytest.approx(COST + 50 * (10 - 20) / 2)
    assert clear(study_of(tmp_path / "network", leave_out=["storage"])).mean_cost == pytest.approx(
        COST
    )


def test_storage_fixed_in_some_snapshots_only_is_refused(tmp_path):
    path = folder(tmp_path, storage_units=BATTERY, storage_units__p_set=",battery\n0,-10\n1,\n")
    with pytest.raises(InputError, match=r"set points in some snapshots only.*\(battery\)"):
        load_study(path)


@pytest.mark.parametrize(("version", "has_ramp"), [("1.0.7", False), ("1.1.0", True)])
def test_a_start_up_limit_alone_is_a_ramp_since_version_1_1(tmp_path, version, has_ramp):
    units = generators("committable,ramp_limit_start_up", "False,", "True,0.5")
    assert bool(load_study(folder(tmp_path, version, generators=units)).network.ramps) == has_ramp


def test_limits_on_starting_go_with_the_commitment_that_is_left_out(tmp_path):
    units = generators("committable,ramp_limit_up,ramp_limit_start_up", "False,,", "True,1,0.5")
    assert not study_of(folder(tmp_path, generators=units), leave_out=["commitment"]).links_hours


@pytest.mark.parametrize(
    ("tables", "note"),
    [
        ({"stores": "name,bus,e_nom\ntank,b,0\n"}, "Skipped stores of no size: tank"),
        ({"storage_units": "name,bus\nbattery,b\n"}, "Skipped storage units of no size: battery"),
        ({"generators__p_max_pu": ",gone\n0,0\n1,0\n"}, "columns for no element, skipped: gone"),
        ({"generators": generators("owner,opened", "us,2001-02-03", "them,")}, None),
        ({"generators__p_min_pu": ",dear\n0,-1e-12\n1,0\n"}, None),
        ({"snapshots": ",period,timestep,objective\n0,2030,0,1\n1,2030,1,1\n"}, None),
        ({"global_constraints": "name,sense,constant\nno emitter,<=,0\n"}, None),
    ],
)
def test_harmless_content_gets_at_most_a_note(tmp_path, tables, note):
    study = load_study(folder(tmp_path, **tables))
    assert clear(study).mean_cost == pytest.approx(COST)
    assert [note in text for text in study.notes] == ([True] if note else [])


def test_sizes_that_an_export_dropped_are_zero(tmp_path):
    links = "name,bus0,bus1,p_nom,p_nom_extendable\ncable,a,b,30,True\n"
    path = folder(tmp_path, links=links)
    with pytest.raises(InputError, match=r"has not solved for \(cable\)"):
        load_study(path)
    assert clear(study_of(path, leave_out=["expansion"])).mean_cost == pytest.approx(COST - 30 * 40)
    (path / "network.csv").write_text("name,pypsa_version,_objective\ntest,1.4.0,7000\n")
    assert clear(load_study(path)).mean_cost == pytest.approx(COST)


def test_an_unsolved_size_is_within_its_limits(tmp_path):
    links = "name,bus0,bus1,p_nom_min,p_nom_extendable\ncable,a,b,20,True\n"
    study = study_of(folder(tmp_path, links=links), leave_out=["expansion"])
    assert clear(study).mean_cost == pytest.approx(COST - 20 * 40)
