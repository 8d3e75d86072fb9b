"""The report's chapter on the stress cases."""

from collections.abc import Mapping

import plotly.graph_objects as go

from pricemaker.analysis.stress.recommendation import Stress
from pricemaker.report import stress_story
from pricemaker.report.page.html import (
    Html,
    bullets,
    exhibit,
    paragraph,
    section,
    subheading,
    table,
)
from pricemaker.report.story import short_build


def under_stress(stress: Stress | None, charts: Mapping[str, go.Figure]) -> Html:
    if stress is None:
        return Html("")
    cases = stress.cases
    paying, rival = ((cases[f"{build}_gain"] > 0).sum() for build in ("recommended", "optimum"))
    headline = (
        f"The recommended build pays in {paying} of {len(cases)} cases, and "
        f"{stress_story.optimum_name(stress).lower()} in {rival}"
    )
    curves = Html("")
    if "stress_curves" in charts:
        caption = "Hover over a line for its case."
        curves = exhibit(charts["stress_curves"], "Gain against size, in each case", caption)
    return section(
        "Under stress",
        paragraph(
            "Each case changes one thing, for the whole life of the build, and has no probability. "
            "A build's regret in a case is what that case's own best build would gain more."
        ),
        exhibit(charts["stress"], headline),
        curves,
        subheading("The cases"),
        table(*stress_story.case_table(stress)),
        bullets(stress.notes),
        paragraph(
            "The rest of this report is of the recommended build, "
            f"{short_build(stress.recommended.build)}, in the study as given."
        ),
    )
