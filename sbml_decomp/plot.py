"""Pictures of results. Each chart takes axes (`ax`) and returns them."""

from ._views.charts import (
    ages,
    bands,
    diact,
    elimination,
    exposure,
    fate,
    origin,
    passes,
    path,
    routes,
    survival,
)
from ._views.diagram import flow_diagram
from ._views.figures import figure, save
from ._views.isotope_charts import masses, spectrum
from ._views.time_charts import age_distribution, age_quantiles, destiny

__all__ = [
    "age_distribution",
    "age_quantiles",
    "ages",
    "bands",
    "destiny",
    "diact",
    "elimination",
    "exposure",
    "fate",
    "figure",
    "flow_diagram",
    "masses",
    "origin",
    "passes",
    "path",
    "routes",
    "save",
    "spectrum",
    "survival",
]
