"""The augmented model, for Tellurium, COPASI and other tools."""

from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lxml import etree

from .._errors import RequestError
from .._files import PathLike, atomic
from .._findings import Finding, by_severity
from .._loading import xml
from .._loading.document import blaming
from .._loading.source import ModelSource, load_model
from .._loading.tracer_notes import Tracer, read_tracers
from .._problem.run import Run
from .._results.showing import sections_html
from .._results.tables import plain
from .._systems.structure import Structure
from .._tracers.network import Network
from .._writing.as_antimony import to_antimony
from .._writing.as_archive import to_archive
from .._writing.for_export import ExportWriter

if TYPE_CHECKING:
    import pandas as pd


def _table(tracers: list[Tracer]) -> "pd.DataFrame":
    return plain(("id", "moiety", "source", "species", "role"), map(astuple, tracers))


class AugmentedModel:
    """The original model with tracer species added. Tracers hold amounts."""

    def __init__(self, run: Run, structure: Structure, network: Network) -> None:
        with blaming(run.loaded.title):
            parts = (structure, network, run.reading(), run.pilot.start.values)
            self._writer = ExportWriter(run.loaded.annotated(), *parts)
            self._root = self._writer.write()
        etree.indent(self._root)
        self._times, self._files = run.clock.shown - run.clock.origin, run.description.files
        self._findings = run.findings
        smallest = min(filter(None, run.pilot.sizes.values()), default=1.0)
        largest = max(run.pilot.sizes.values(), default=1.0) or 1.0
        self._absolute = 1e-12 * min(max(smallest, 1e-6 * largest), 1.0)

    @property
    def tracers(self) -> "pd.DataFrame":
        """What each added species is. Columns: id, moiety, source, species, role."""
        return _table(self._writer.tracers)

    @property
    def findings(self) -> list[Finding]:
        """What the check found, the most severe first."""
        return by_severity(self._findings)

    def __repr__(self) -> str:
        return f"<augmented model with {len(self._writer.tracers)} tracer species>"

    def _repr_html_(self) -> str:
        return sections_html([repr(self).strip("<>").capitalize(), self.tracers])

    def to_sbml(self) -> str:
        """SBML Level 3 Version 2."""
        return xml.to_string(self._root) + "\n"

    def to_antimony(self) -> str:
        """Antimony, with the tracers grouped by source."""
        writer = self._writer
        return to_antimony(self._root, writer.additions.prefix, writer.tracers, writer.headings)

    def to_tellurium(self) -> Any:
        """A new Tellurium instance, with tolerances that suit the model's sizes."""
        import tellurium

        instance = tellurium.loadSBMLModel(self.to_sbml())
        instance.integrator.relative_tolerance = 1e-9
        instance.integrator.absolute_tolerance = self._absolute
        return instance

    def save(self, path: PathLike) -> None:
        """Write SBML (.xml, .sbml), Antimony (.ant, .txt) or a COMBINE archive (.omex)."""
        extension = Path(path).suffix.lower()
        if extension in (".xml", ".sbml"):
            data = self.to_sbml().encode()
        elif extension in (".ant", ".txt"):
            data = self.to_antimony().encode()
        elif extension == ".omex":
            writer = self._writer
            data = to_archive(
                self._root, writer.additions.prefix, writer.tracers, self._times, self._absolute
            )
        else:
            raise RequestError(
                f"cannot tell the format of '{path}'. End it in .xml, .ant or .omex."
            )
        with atomic(path, self._files) as scratch:
            scratch.write_bytes(data)


def tracers_in(model: ModelSource) -> "pd.DataFrame":
    loaded = load_model(model)
    with blaming(loaded.title):
        return _table(read_tracers(loaded.document.root, loaded.document.text))
