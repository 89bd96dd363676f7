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

__all__ = [
    "ages",
    "bands",
    "diact",
    "elimination",
    "exposure",
    "fate",
    "figure",
    "flow_diagram",
    "origin",
    "passes",
    "path",
    "routes",
    "save",
    "survival",
]
