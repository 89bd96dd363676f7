"""The summary of a decomposition: the answer first, and then what to ask next."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._collections import closure, grouped
from .._errors import listing
from .._formulas.evaluate import Array
from .._labels import OTHER, Label
from .._options.commands import COMMANDS
from .._spelling import call_text
from .base import Result
from .moiety import Moiety
from .tables import Section, plain
from .view import View
from .wording import NOTICEABLE, at_time, named, plasma_among, shares_text, titled

_MOST_ROWS, _LEAST_ROWS, _MOST_MOIETIES, _MOST_SOURCES = 32, 4, 12, 300
_EMPTY = 1e-9  # of a species' peak
_SEEN = 0.8  # of a peak
_NOT_CARRIED = ("source", "engine", "species", "lump", "verbose")


@dataclass(eq=False)
class _AtTheEnd:
    system: Moiety
    present: dict[str, float]  # weighted, of each source that ever brings something
    rows: dict[str, tuple[float, dict[str, float]]]  # the amount and the shares, where not empty
    empty: int

    @property
    def kinds(self) -> set[str]:
        return {Label.parse(label).kind for label in self.present}

    @property
    def is_split(self) -> bool:
        """Whether its species have more to tell than that one source has replaced the rest."""
        rows = self.rows.values()
        return len({s for _, own in rows for s, share in own.items() if share >= NOTICEABLE}) > 1


def _at_the_end(system: Moiety, view: View) -> _AtTheEnd:
    weights, parts = system.array("weights")[:, -1], system.amounts_by_source()
    rows, groups = (
        {},
        {n: [system.place[s] for s in g] for n, g in view.groups(system.species).items()},
    )
    shown = {i for members in groups.values() for i in members}
    present = {
        label: max(sum(float(own[i][-1] * weights[i]) for i in shown & own.keys()), 0.0)
        for label, own in parts.items()
        if any(own[i].any() for i in shown & own.keys())
    }
    for name, members in groups.items():
        whole = system.array("amounts")[members].sum(axis=0)
        if whole[-1] > _EMPTY * whole.max():
            own = {
                label: sum(float(each[i][-1]) for i in members if i in each) / whole[-1]
                for label, each in parts.items()
            }
            rows[name] = (float(whole[-1]), own)
    return _AtTheEnd(system, present, rows, len(groups) - len(rows))


def _table(result: Result, moiety: _AtTheEnd, most: int, is_mixed: bool) -> list[Section]:
    names, rows = result.names, moiety.rows
    ranked = sorted(rows, key=lambda species: -rows[species][0])
    pinned = plasma_among(ranked, names)[:3]
    kept = {*pinned, *[s for s in ranked if s not in pinned][: max(most - len(pinned), 1)]}
    table = plain(
        ("species", "amount", "unit", "where it came from"),
        (
            (s, rows[s][0], result.units.get(f"amount:{s}", ""), shares_text(rows[s][1]))
            for s in ranked
            if s in kept
        ),
    )
    table.attrs["most_rows"] = len(table)
    counts = ((len(rows) - len(kept), "smaller"), (moiety.empty, "empty"))
    table.attrs["rest"] = " and ".join(f"{count} {what}" for count, what in counts if count)
    return [table.iloc[:, : 4 if is_mixed else 3]] if rows else []


def _heading(result: Result, moiety: _AtTheEnd, view: View) -> str:
    """Every source is in it."""
    names, total = result.names, sum(moiety.present.values())
    ranked = sorted(moiety.present, key=lambda label: -moiety.present[label])
    large = [label for label in ranked if moiety.present[label] > NOTICEABLE * total]
    shares = {named(label, names): moiety.present[label] / total for label in large}
    parts = [shares_text(shares, _MOST_SOURCES)] * bool(shares)
    if small := [label for label in ranked if label not in large]:
        parts.append(f"next to nothing from {listing(small, _MOST_SOURCES)}")
    where = "in all" if view.species is None else "in these species"
    return (
        f"Moiety {titled(moiety.system.name, result.titles, names)}, {where}: {'; '.join(parts)}."
    )


def _weights(moieties: list[_AtTheEnd]) -> Iterator[str]:
    for system in (moiety.system for moiety in moieties):
        weights = zip(system.species, system.array("weights")[:, 0], strict=True)
        if heavy := [f"{species} {weight:.6g}" for species, weight in weights if weight != 1]:
            others = "; all others 1" if len(heavy) < len(system.species) else ""
            yield f"Weights in {system.name}: {listing(heavy, 4)}{others}."


def _missed_peaks(result: Result, systems: list[Moiety], view: View) -> Iterator[str]:
    for system in systems:
        peaks, names = system.record.get("peaks", {}), result.names
        for species in plasma_among(peaks, names)[:3]:
            shown = system.array("amounts")[system.place[species]].max()
            if 0 < shown < _SEEN * peaks[species] and view.label(species):
                yield (
                    f"The output times miss the peak of {species}, which is at least "
                    f"{peaks[species] / shown:.2g} times as high. To plot it, use more --points."
                )


def _rows_for_each(moieties: list[_AtTheEnd]) -> int:
    """The small ones leave their room to the large."""
    counts = range(_MOST_ROWS * 2 // 3, _LEAST_ROWS, -1)
    fitting = (n for n in counts if sum(min(len(m.rows), n) for m in moieties) <= _MOST_ROWS)
    return next(fitting, _LEAST_ROWS)


def _single(result: Result, moieties: list[_AtTheEnd]) -> Iterator[str]:
    names = result.names
    if fed := [each for each in moieties if each.present]:
        texts = (
            named(label, names)
            if (label := next(iter(each.present))) == f"initial:{each.system.name}"
            else f"{titled(each.system.name, result.titles, names)} from {label}"
            for each in fed
        )
        lead = "These moieties have" if fed[1:] else "This moiety has"
        yield f"{lead} one source, so there is nothing to split: {listing(texts, _MOST_SOURCES)}."
    if idle := [each.system.name for each in moieties if not each.present]:
        yield f"Nothing enters {listing(titled(name, result.titles, {}) for name in idle)}."


def _rises(amount: Array) -> int:
    is_rising = np.diff(amount, prepend=0) > 1e-3 * amount.max(initial=0)
    return int((is_rising & ~np.append(False, is_rising[:-1])).sum())


def _questions(result: Result, moiety: _AtTheEnd) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The command, what it tells, and its own options; the most promising first."""
    system, species = moiety.system, moiety.system.species
    if not moiety.present:
        yield "run", "follow a dose", {"dose": f"{species[0]}=1"}
        return
    for text, amounts in system.amounts_by_source().items():
        is_whole_event = (label := Label.parse(text)).kind == "event" and not label.numbers
        if is_whole_event and _rises(np.sum(list(amounts.values()), axis=0)) > 1:
            yield "run", "tell the doses apart", {"each_firing": label.subject}
            break
    rates = np.nan_to_num(system.link_rates()).mean(axis=1)
    titles = system.link_names()
    links = [
        (*ends, rate, t)
        for ends, rate, t in zip(system.record["links"], rates, titles, strict=True)
        if rate > 0
    ]
    leaving = grouped(links, lambda link: link[0])
    has_ends = any(receiver not in leaving for _, receiver, _, _ in links)
    plasma = plasma_among((species[i] for i in leaving), result.names)
    if has_ends and plasma and moiety.kinds != {"input"}:
        yield "pk", "bioavailability, AUC and routes of elimination", {"plasma": plasma[0]}
    if has_ends:
        yield "fate", "where each source has gone", {}
    if "input" in moiety.kinds:
        yield "age", "how long the material has been there", {}
    texts = [f"{each} {result.names.get(each, '')}".lower() for each in species]
    busiest = sorted(
        ((j, i, rate, title) for j, i, rate, title in links if i is not None and i in leaving),
        key=lambda link: (not plasma or "liver" not in texts[link[1]], -link[2]),
    )
    for donor, receiver, _, title in busiest[:20]:
        if donor in closure(
            [receiver], lambda j: (i for _, i, *_ in leaving.get(j, ()) if i is not None)
        ):
            through = species[receiver]
            yield "passes", f"how often it has come through {through}", {"through": through}
            if title and "mark" not in result.provenance.get("options", {}):
                yield "run", f"how much has passed {title}", {"mark": title}
            break


def _next_steps(result: Result, moieties: list[_AtTheEnd]) -> list[Section]:
    def weight(each: _AtTheEnd) -> tuple[bool, int]:
        return "dose" in each.kinds, len(each.system.species)

    given = result.provenance.get("options", {})
    unused = {each.name: (*_NOT_CARRIED, *each.unused) for each in COMMANDS.values()}
    rows = [
        (
            tells,
            call_text(command, {n: v for n, v in given.items() if n not in unused[command]} | own),
        )
        for command, tells, own in _questions(result, max(moieties, key=weight))
    ]
    return [plain(("to learn", "try"), rows[:3])] if rows else []


def summary(result: Result, systems: list[Moiety], view: View, end: float) -> list[Section]:
    moieties = [_at_the_end(system, view) for system in systems]
    if view.species is not None:
        moieties = [each for each in moieties if each.rows or each.empty]
    mixed = [each for each in moieties if len(each.present) > 1 or str(OTHER) in each.present]
    single = [each for each in moieties if each not in mixed]
    mixed.sort(key=lambda each: -len(each.system.species))
    is_chosen = view.species is not None
    tabled = mixed if is_chosen else [each for each in mixed if each.is_split][:_MOST_MOIETIES]
    most = 10_000 if is_chosen else _rows_for_each(tabled)
    sections: list[Section] = [
        f"{result.model}: where the material came from, {at_time(end, result.units)}"
    ]
    for moiety in tabled:
        sections += [_heading(result, moiety, view), *_table(result, moiety, most, True)]
    sections += [_heading(result, moiety, view) for moiety in mixed if moiety not in tabled]
    sections += _single(result, single)
    others = (each for each in (single if is_chosen else moieties) if each.rows)
    largest = sorted(others, key=lambda each: -len(each.system.species))
    for moiety in largest if is_chosen else largest[: not tabled]:
        sections.append(
            f"Where the moiety {titled(moiety.system.name, result.titles, result.names)} lies:"
        )
        sections += _table(result, moiety, most, False)
    sections += [*_missed_peaks(result, systems, view), *_weights(tabled)]
    sections += _next_steps(result, moieties) if moieties else []
    return [
        *sections,
        f"Self-check passed: substates add up to within {result.residual:.1e} of each peak."
        + (f" Engine: {result.engine}." if result.engine else ""),
    ]
