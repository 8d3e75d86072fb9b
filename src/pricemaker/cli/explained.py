"""`--explain`: why a build gains what it does and how sure that is, added to an answer."""

from dataclasses import fields, is_dataclass, replace

import pandas as pd

from pricemaker.cli.answer import Answer, Section
from pricemaker.report import story
from pricemaker.report.findings import Findings

_ONLY_IN_FILES = ("slices", "price_duration", "tables")  # too long for a script's answer


def explained(answer: Answer, findings: Findings) -> Answer:
    added = {"why": _as_fields(findings.why), "how_sure": _as_fields(findings.how_sure)}
    sections = [Section("Why", story.why(findings)), Section("How sure", story.how_sure(findings))]
    return replace(
        answer,
        fields={**answer.fields, **added},
        sections=[*(section for section in sections if section.sentences), *answer.sections],
        notes=list(dict.fromkeys([*answer.notes, *findings.how_sure.notes])),
    )


def _as_fields(value: object) -> object:
    """A table becomes a list of its rows."""
    if isinstance(value, pd.DataFrame):
        return value.reset_index(drop=value.index.name is None).to_dict("records")
    if not is_dataclass(value):
        return value
    return {
        each.name: _as_fields(getattr(value, each.name))
        for each in fields(value)
        if each.name not in _ONLY_IN_FILES and not each.name.startswith("_")
    }
