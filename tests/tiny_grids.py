"""One small market in each text format that users type: 1 - 2 - 3 in a triangle.

Line 1-3 holds 60 MW and takes 2/3 of what bus 1 sends to bus 3, and 1/3 of what bus 2 sends.
With 150 MW of load at bus 3, the units make 30 and 120 MW, and prices are 10, 30 and 50.
"""

import json

COST, PRICES = 30 * 10 + 120 * 30, [10, 30, 50]

MATPOWER = """\
function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 2 0 0 0 0 1 1 0 230 1 1.1 0.9;
3 1 150 0 0 0 2 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 200 0;
2 0 0 0 0 1 100 1 200 0;
];
mpc.branch = [
1 2 0 0.1 0 0 0 0 0 0 1 -360 360;
1 3 0 0.1 0 60 0 0 0 0 1 -360 360;
2 3 0 0.1 0 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 2 10 0;
2 0 0 2 30 0;
];
"""

RAW = """\
0, 100.00, 33, 0, 1, 60.00 / a triangle
first title
second title
1,'NORTH / ONE', 230.0,3,1
2,'EAST, TWO', 230.0,2,1
3,'SOUTH', 230.0,1,2
0 / END OF BUS DATA, BEGIN LOAD DATA
3,'1 ',1,2,1, 150.0, 20.0
3,'2 ',0,2,1, 999.0, 20.0
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
1,'1 ',0,0,99,-99,1.0,0,100,0,1,0,0,1,1,100, 200.0, 0.0
2,'G ',0,0,99,-99,1.0,0,100,0,1,0,0,1,1,100, 200.0, 0.0
2,'X ',0,0,99,-99,1.0,0,100,0,1,0,0,1,0,100, 200.0, 0.0
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
1, -2,'1 ', 0.01, 0.1, 0.0, 0.0,0,0,0,0,0,0,1
1, 3,'1 ', 0.01, 0.1, 0.0, 60.0,0,0,0,0,0,0,1
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
2, 3, 0,'1 ',1,1,1,0,0,2,'T',1
0.0, 0.1, 100.0
1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0
1.0, 0.0
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
Q
"""


def _frame(*rows):
    table = {"columns": rows[0], "index": list(range(len(rows) - 1)), "data": rows[1:]}
    return {"_class": "DataFrame", "_object": json.dumps(table), "orient": "split"}


_LINE = "from_bus to_bus length_km x_ohm_per_km max_i_ka max_loading_percent"
PANDAPOWER = {
    "bus": _frame(["name", "vn_kv"], ["1", 100.0], ["2", 100.0], ["3", 100.0]),
    "line": _frame(
        _LINE.split(),
        [0, 1, 20.0, 0.5, 1.0, None],
        [0, 2, 20.0, 0.5, 0.6 / 3**0.5, 100.0],
        [1, 2, 20.0, 0.5, 1.0, None],
    ),
    "load": _frame(["bus", "p_mw", "in_service"], [2, 150.0, True]),
    "gen": _frame(["bus", "min_p_mw", "max_p_mw"], [0, 0.0, 200.0], [1, 0.0, 200.0]),
    "switch": _frame(["bus", "element", "et", "closed"], [0, 1, "b", False], [0, 0, "l", True]),
    "poly_cost": _frame(["element", "et", "cp1_eur_per_mw"], [0, "gen", 10.0]),
    "pwl_cost": _frame(["element", "et", "points"], [1, "gen", [[0, 150, 30], [150, 200, 35]]]),
}

# By the file or folder that the user names: its files.
GRIDS = {
    "case.m": {"case.m": MATPOWER},
    "case.raw": {
        "case.raw": RAW,
        "case_costs.csv": "bus,id,price,fuel\n1,1,10.0,coal\n2,G,30.0,gas\n",
    },
    "net.json": {"net.json": json.dumps({"_object": PANDAPOWER}, indent=1)},
    "pypsa": {
        "pypsa/buses.csv": "name,v_nom\n1,230\n2,230\n3,230\n",
        "pypsa/lines.csv": "name,bus0,bus1,x,s_nom\na,1,2,9.5,900\nb,1,3,9.5,60\nc,2,3,9.5,900\n",
        "pypsa/generators.csv": "name,bus,p_nom,marginal_cost\ncoal,1,200,10\ngas,2,250,30\n",
        "pypsa/generators-p_max_pu.csv": ",gas\n0,0.8\n1,0.9\n",
        "pypsa/loads.csv": "name,bus\ntown,3\n",
        "pypsa/loads-p_set.csv": "time,town\n2030-01-01 00:00,150.0\n2030-01-01 01:00,12.5\n",
        "pypsa/snapshots.csv": ",snapshot,objective\n0,2030-01-01 00:00,3\n1,2030-01-01 01:00,0\n",
    },
    "rts": {
        "rts/SourceData/bus.csv": "Bus ID,MW Load,Area\n1,0,1\n2,0,1\n3,99.5,1\n",
        "rts/SourceData/branch.csv": (
            "UID,From Bus,To Bus,X,Cont Rating,Tr Ratio\nA,1,2,0.1,900,0\nB,1,3,0.1,60,0\n"
            "C,2,3,0.05,900,2\n"
        ),
        "rts/SourceData/gen.csv": (
            "GEN UID,Bus ID,PMax MW,PMin MW,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,"
            "HR_incr_1,VOM\nSTEAM,1,200,50,1,0.25,1,9000,1\nCT,2,200,0,3,0.5,1,10000,0\n"
        ),
        "rts/SourceData/timeseries_pointers.csv": (
            "Simulation,Object,Parameter,Data File\nDAY_AHEAD,1,MW Load,../LOAD.csv\n"
        ),
        "rts/Load.csv": "Year,Month,Day,Period,1\n2020,1,1,1,150\n2020,1,1,2,150\n",
    },
}


def write_grid(folder, name, *edits):
    """Each edit is (old text, new text), in whichever file has it. Returns the grid's path."""
    files = dict(GRIDS[name])
    for old, new in edits:
        file = next(file for file, text in files.items() if old in text)
        files[file] = files[file].replace(old, new, 1)
    for file, text in files.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(text, encoding="utf-8")
    return folder / name
