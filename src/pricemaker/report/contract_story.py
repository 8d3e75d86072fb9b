"""Sentences on contracts, production credits and capacity payments."""

import pandas as pd

from pricemaker.model.words import money
from pricemaker.report.findings import Findings


def in_effect(findings: Findings) -> pd.DataFrame:
    """The rows of `Explanation.contracts` whose plants are owned or built, the largest first."""
    if (frame := findings.why.contracts) is None:
        return pd.DataFrame()
    unbuilt = set(findings.evaluation.build) - set(findings.built)
    return frame[~frame["plant"].isin(unbuilt)].sort_values("payment", key=lambda p: -p.abs())


def payments(findings: Findings) -> str:
    if (frame := in_effect(findings)).empty:
        return ""
    total, before = float(frame["payment"].sum()), float(frame["payment_before"].sum())
    verb = "pay" if total >= 0 else "cost"
    subject = f"{frame.index[0]} {verb}s" if len(frame) == 1 else f"Contracts and support {verb}"
    sentence = f"{subject} {money(abs(total))} a year."
    if not findings.built or abs(total - before) < 0.5:
        return sentence
    merchant = findings.evaluation.gain - (total - before)
    outcome = f"{'gain' if merchant >= 0 else 'lose'} {money(abs(merchant))}"
    return f"{sentence} At the same prices and with no such payments, the build would {outcome}."


def basis(findings: Findings) -> str:
    """Of the contract where it matters most."""
    if (frame := in_effect(findings)).empty or not (frame["basis"].abs() >= 0.005).any():
        return ""
    name = str(frame["basis_revenue"][frame["basis"].notna()].abs().idxmax())
    plant, gap, yearly = (frame[key][name] for key in ("plant", "basis", "basis_revenue"))
    side, effect = ("above", "adds") if gap > 0 else ("below", "costs")
    return (
        f"The price at {plant} is {abs(gap):,.2f} $/MWh {side} that at the hub of {name}. This "
        f"basis {effect} {money(abs(yearly))} a year."
    )
