"""The model without tracers, compiled when it is first needed."""

from .._loading.document import Loaded
from .._writing.additions import Additions
from .._writing.held_switches import HeldSwitches
from .._writing.switches import add_stops, state_switches, time_switches
from .accuracy import Variant
from .compiled_model import CompiledModel
from .compiling import Settable
from .start import Start
from .troughs import Troughs


class PlainModel:
    def __init__(self, loaded: Loaded, is_rerun: bool) -> None:
        """Only a model that `is_rerun` can start from other values. It is slower to compile."""
        self.loaded, self.model, self.is_rerun = loaded, loaded.model, is_rerun
        self.start, self.troughs = Start(self.model, self.model.start()), Troughs(self.model)
        self._compiled: dict[Variant, CompiledModel] = {}

    def compiled(self, variant: Variant) -> CompiledModel:
        if variant not in self._compiled:
            root, model, added = self.loaded.lean, self.model, list[str]()
            switches = time_switches(model)
            switches += state_switches(model) if variant.holds_state_switches else []
            if switches:
                additions = Additions(root)
                held = HeldSwitches(additions, model, add_stops(additions, switches))
                root, added = held.put_into(additions.document()), additions.variables
            settable = Settable.CONSTANTS if self.is_rerun else Settable.NOTHING
            self._compiled[variant] = CompiledModel(root, model, variant, settable, added)
        return self._compiled[variant]
