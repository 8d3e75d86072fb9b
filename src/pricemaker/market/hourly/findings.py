"""What the security check has found: the limits that are exceeded, by their keys in `Limits`."""

from pricemaker.jit.compile import Record, inlined
from pricemaker.model.arrays import Floats, Ints


class Findings(Record):
    """The worst limit for each hour's position, and for each monitor."""

    hour_key: Ints  # -1 while there is none
    hour_excess: Floats
    monitor_key: Ints
    monitor_excess: Floats


@inlined
def note_excess(findings: Findings, position: int, key: int, excess: float, flow: float) -> None:
    relative, monitor = excess / (1 + abs(flow)), key % len(findings.monitor_key)
    if relative > findings.hour_excess[position]:
        findings.hour_key[position], findings.hour_excess[position] = key, relative
    if relative > findings.monitor_excess[monitor]:
        findings.monitor_key[monitor], findings.monitor_excess[monitor] = key, relative
