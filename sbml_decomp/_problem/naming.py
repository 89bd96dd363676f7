"""The options, with ids in place of the names and patterns that the user gave."""

from dataclasses import replace

from .._errors import RequestError, listing
from .._labels import Label
from .._loading.document import Loaded
from .._naming import Names
from .._options.settings import Settings
from .._results.view import View
from .._systems.structure import Structure


def with_ids(settings: Settings, loaded: Loaded) -> Settings:
    names, states = loaded.names, loaded.model.drivers
    reading = settings.reading or loaded.document.stated
    moieties = {*loaded.document.monomers, *(reading.moieties if reading else ()), settings.element}

    def listed(words: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(names.listed([",".join(words)], states)) if words else ()

    def labels(words: tuple[Label, ...]) -> tuple[Label, ...]:
        return tuple(map(Label.parse, listed(tuple(map(str, words)))))

    changes = (replace(each, target=names.id_of(each.target)) for each in settings.set.changes)
    own = tuple(word for word in settings.track if word in moieties)
    return replace(
        settings,
        track=own + listed(tuple(word for word in settings.track if word not in own)),
        weights={names.id_of(name, states): n for name, n in settings.weights.items()},
        source=labels(settings.source),
        split={
            Label.parse(names.id_of(str(label))): times for label, times in settings.split.items()
        },
        each_firing=tuple(e._replace(kind=e.kind or "event") for e in labels(settings.each_firing)),
        label={names.id_of(name, states): times for name, times in settings.label.items()},
        ignore=listed(settings.ignore),
        mark=labels(settings.mark),
        set=settings.set._replace(changes=tuple(changes)),
    )


def view_of(settings: Settings, names: Names, structure: Structure) -> View:
    view, model, traced = View(), structure.model, list(structure.statements.stocks)
    for name, words in settings.lump.items():
        members = names.matching(words, traced, f"traced species in --lump {name},")
        if name in traced and name not in members:
            raise RequestError(f"--lump {name} has the id of another species. Choose a new name.")
        if twice := [member for member in members if member in view.places]:
            raise RequestError(f"{listing(twice)} is in two lumps. Keep it in one.")
        if len(units := {model.variables[member].unit for member in members} - {""}) > 1:
            raise RequestError(
                f"--lump {name} would add amounts in {listing(sorted(units))}. "
                "Lump species of one unit."
            )
        view.lumps[name] = members
        view.places |= {member: model.variables[member].compartment for member in members}
    for word in names.listed(settings.species, traced):
        if word in model.variables and word not in view.lumps:
            structure.statements.check_traced(word)
    if settings.species:
        view.species = names.matching(settings.species, [*traced, *view.lumps], "traced species")
    return view
