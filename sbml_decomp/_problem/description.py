"""What a result says about its model, apart from the numbers."""

from collections.abc import Iterable
from functools import cached_property
from itertools import product
from pathlib import Path

from .._findings import Finding
from .._loading.document import Loaded
from .._loading.reading import Reading
from .._options.settings import Settings
from .._systems.found_reading import found_reading
from .._systems.system import System
from .form import Form
from .naming import view_of


class Description:
    def __init__(self, loaded: Loaded, settings: Settings, form: Form) -> None:
        self._loaded, self._form = loaded, form
        table = settings.doses.files if settings.doses else []
        self.view = view_of(settings, form.names, form.structure)
        self.title, self.sources = loaded.name, list(map(str, form.labels))
        self.files = [*loaded.files, *table, *form.structure.statements.reading._files]
        own = {Path(path).name: settings.doses.digest for path in table if settings.doses}
        self.hashes = loaded.document.hashes | own

    def reading(self, findings: Iterable[Finding]) -> Reading:
        found = found_reading(self._form.structure, findings, self.title)
        found._files = list(self.files)
        return found

    def units_in(self, systems: Iterable[System]) -> dict[str, str]:
        model = self._loaded.model
        units, variables = {"time": model.time_unit}, model.variables
        for variable in (variables[species] for system in systems for species in system.weights):
            units[f"amount:{variable.id}"] = variable.unit
            if variable.compartment:
                units[f"volume:{variable.id}"] = variables[variable.compartment].unit
        for (name, members), kind in product(self.view.lumps.items(), ("amount", "volume")):
            units[f"{kind}:{name}"] = units.get(f"{kind}:{members[0]}", "")
        return {key: unit for key, unit in units.items() if unit}

    def names_in(self, systems: Iterable[System]) -> dict[str, str]:
        ids = {name for s in systems for name in (*s.weights, *(flow.name for flow in s.flows))}
        names = self._form.names.by_id
        return {key: name for key, name in names.items() if key in ids and name not in ("", key)}

    @cached_property
    def titles(self) -> dict[str, str]:
        return {each.name: each.title for each in self._form.structure.moieties if each.title}

    @cached_property
    def units(self) -> dict[str, str]:
        return self.units_in(self._form.systems)

    @cached_property
    def names(self) -> dict[str, str]:
        return self.names_in(self._form.systems)
