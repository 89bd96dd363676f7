"""What the report's charts are drawn from. A thing has an `id`, and a `text` to show."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._collections import grouped
from ..._formulas.evaluate import Array
from ..._results.answers import Ages
from ..._results.base import Result
from ..._results.decomposition import Decomposition
from ..._results.fate import Fate, destinations_of
from ..._results.wording import named, readable, unit_of
from ..ranking import change, is_set_apart, mixing
from ..rows import series_of
from ..style import moiety_name

OTHER_PLACES = "other places"
Data = dict[str, Any]
_MOST_VALUES, _MOST_TIMES = 500_000, 2001
_MOST_SOURCES, _MOST_PLACES, _MOST_MOIETIES = 12, 11, 40


def rounded(values: Array, digits: int = 6) -> list[float | None]:
    return [
        float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in values.tolist()
    ]


def thinned(count: int, most: int) -> NDArray[np.int_]:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def thing(result: Result, label: str) -> Data:
    return {"id": label, "text": readable(label, result.names)}


def moiety_thing(result: Result, moiety: str) -> Data:
    return {"id": moiety, "text": moiety_name(result, moiety)}


def origins(result: Decomposition, ranked: list[tuple[str, str]]) -> Data:
    """Each species by source, the most interesting first."""
    series = list(result.series())
    kept = thinned(len(result.time), min(max(_MOST_VALUES // max(len(series), 1), 11), _MOST_TIMES))
    groups, names = grouped(series, lambda row: (row[0], row[1])), result.names
    holders = grouped(groups, lambda key: key[1])
    pools = [
        thing(result, species)
        | {
            "moiety": moiety,
            "choice": named(species, names)
            + f", as {moiety_name(result, moiety)}" * bool(holders[species][1:]),
            "unit": unit_of(species, result.units),
            "parts": [
                thing(result, label) | {"values": rounded(values[kept])}
                for _, _, label, values in groups[moiety, species]
            ],
        }
        for moiety, species in ranked
    ]
    return {"time": rounded(result.time[kept], 10), "pools": pools}


def _largest(series: dict[str, Array], most: int, rest: str) -> dict[str, Array]:
    """Half by their peaks and half by their ends, since a place may matter early or late."""
    by_peak, by_end = (
        sorted(series, key=lambda name, size=size: -size(series[name]))  # type: ignore[misc]
        for size in (np.max, lambda values: values[-1])
    )
    ranked = list(
        dict.fromkeys(name for pair in zip(by_end, by_peak, strict=True) for name in pair)
    )
    if len(ranked) <= most + 1:
        return {name: series[name] for name in by_end}
    others = np.sum([series[name] for name in ranked[most:]], axis=0)
    return {name: series[name] for name in by_end if name in ranked[:most]} | {rest: others}


def _interest(label: str, places: dict[str, Array], share: float) -> float:
    """Of a source: its places differ, it is no small part of its moiety, and it was given."""
    whole = np.sum(list(places.values()), axis=0)
    spread = mixing(each / np.where(whole > 0, whole, np.inf) for each in places.values())
    worth = spread + 3 * change(places.values()) + 0.1
    return worth * min(share / 0.2, 1) * (4 if is_set_apart(label) else 1)


def destinations(fate: Fate) -> Data:
    """For each moiety and source: how much is in each place, or has left by each exit."""
    balance, ends = fate.table("balance"), destinations_of(fate)
    balance = balance[~balance["moiety"].isin(fate.counters)]
    final = {OTHER_PLACES} if ends is None else {*ends["destination"], OTHER_PLACES}
    kept, moieties = thinned(balance["time"].nunique(), 301), list[Data]()
    for moiety, rows in balance.groupby("moiety", sort=False):
        by_source = {
            str(s): series_of(own, "place", "amount")[1]
            for s, own in rows.groupby("source", sort=False)
        }
        sizes = {
            label: sum(values[-1] for values in own.values()) for label, own in by_source.items()
        }
        # What comes in by a reaction and mostly leaves by its reverse is exchange, and no supply.
        net = {
            s: sizes[s] - own.get(s.replace("input:", "output:"), [0])[-1]
            for s, own in by_source.items()
        }
        ranked = sorted(sizes, key=lambda label: -net[label])
        if rest := ranked[_MOST_SOURCES:]:
            others = (
                rows[rows["source"].isin(rest)]
                .groupby(["time", "place"], as_index=False)["amount"]
                .sum()
            )
            by_source[f"{len(rest)} other sources"] = series_of(others, "place", "amount")[1]
            ranked[_MOST_SOURCES:] = [f"{len(rest)} other sources"]
        count, total = (
            rows.loc[~rows["place"].str.contains(":"), "place"].nunique(),
            sum(net.values()) or 1.0,
        )
        sources = [
            thing(fate, label)
            | {
                "interest": _interest(label, by_source[label], net.get(label, 0) / total)
                * np.log(1 + count),
                "parts": [
                    thing(fate, place)
                    | {
                        "values": rounded(values[kept]),
                        "final": not final.isdisjoint((place, f"into:{place}")),
                    }
                    for place, values in _largest(
                        by_source[label], _MOST_PLACES, OTHER_PLACES
                    ).items()
                ],
            }
            for label in ranked
        ]
        own: Data = {"unit": fate.moiety_units[moiety], "sources": sources}
        own["exchanges"] = bool(total < 0.7 * sum(sizes.values()))  # which would drown the rest
        moieties.append(
            moiety_thing(fate, str(moiety))
            | own
            | {"interest": max(s["interest"] for s in sources)}
        )
    moieties.sort(key=lambda each: -each["interest"])
    return {
        "time": rounded(balance["time"].unique()[kept], 10),
        "moieties": moieties[:_MOST_MOIETIES],
    }


def mean_ages(ages: Ages, ranked: list[tuple[str, str]]) -> Data:
    """For each moiety, its most interesting species."""
    frame = ages.table("mean_age")
    kept, moieties = thinned(frame["time"].nunique(), 501), []
    for moiety, keys in list(grouped(ranked, lambda key: key[0]).items())[:_MOST_MOIETIES]:
        series = series_of(frame[frame["moiety"] == moiety], "species", "mean_age")[1]
        parts = [
            thing(ages, s) | {"values": rounded(series[s][kept])} for _, s in keys if s in series
        ]
        moieties.append(moiety_thing(ages, moiety) | {"parts": parts[:8]})
    return {"time": rounded(frame["time"].unique()[kept], 10), "moieties": moieties}
