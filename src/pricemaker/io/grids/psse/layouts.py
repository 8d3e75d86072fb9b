"""The sections of a raw file and the leading fields of their records, by revision."""

REVISIONS = range(29, 36)

_TWELVE_RATINGS = "RATE " + "_ " * 11


def sections(revision: int) -> list[str]:
    """In the file's order. Those after them do not bear on a DC power flow."""
    order = (
        "bus, load, fixed shunt, generator, branch, system switching device, transformer, area, "
        "two-terminal dc, vsc dc, old switched shunt, impedance correction, multi-terminal dc, "
        "multi-section line, zone, inter-area transfer, owner, facts, switched shunt, gne, "
        "induction machine"
    )
    absent = {"fixed shunt", "switched shunt"} if revision < 31 else {"old switched shunt"}
    absent |= {"gne"} if revision < 32 else set()
    absent |= {"induction machine"} if revision < 33 else set()
    absent |= {"system switching device"} if revision < 34 else set()
    return [section for section in order.split(", ") if section not in absent]


def lines(section: str, revision: int) -> list[list[str]]:
    """The names of the fields on each line of a record. `_` is a field that is not used."""
    ratings = _TWELVE_RATINGS if revision >= 34 else "RATE _ _"
    node = "_" if revision >= 35 else ""
    winding = f"WINDV NOMV ANG {ratings} COD _ {node} _ _ _ _ _ TAB".split()
    windings = [" ".join(f"{field}{number}" for field in winding) for number in (1, 2, 3)]
    layouts = {
        "bus": ["I _ BASKV IDE GL _ AREA" if revision < 31 else "I _ BASKV IDE AREA"],
        "load": ["I ID STATUS _ _ PL _ IP _ YP" + " _ _ _ _ DGENP _ DGENF" * (revision >= 34)],
        "fixed shunt": ["I ID STATUS GL"],
        "generator": [f"I ID _ _ _ _ _ _ {node} _ _ _ _ _ _ STAT _ PT PB"],
        "branch": [f"I J CKT _ X _ {'_' * (revision >= 34)} {ratings} GI _ GJ _ STAT"],
        "system switching device": [f"I J CKT X {ratings} STAT"],
        "transformer": [
            "I J K CKT CW CZ _ _ _ _ _ STAT _ _ _ _ _ _ _ _ _ ZCOD",
            "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1",
            *windings,
        ],
        "two-terminal dc": ["NAME MDC _ SETVL VSCHD", "IPR", "IPI"],
        "vsc dc": ["NAME MDC", "IBUS1 TYPE1 _ DCSET1", "IBUS2 TYPE2 _ DCSET2"],
        "multi-terminal dc": ["NAME NCONV NDCBS NDCLN MDC"],
        "facts": ["NAME _ J MODE"],
        "gne": ["NAME"],
        "induction machine": ["I ID STAT"],
    }
    return [line.split() for line in layouts.get(section, [""])]
