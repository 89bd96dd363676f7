"""Which species and sources are most worth a look."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from .._collections import grouped
from .._formulas.evaluate import Array
from .._labels import Label
from .._results.decomposition import Decomposition
from .._results.wording import plasma_among

if TYPE_CHECKING:
    import pandas as pd

_FEW_SOURCES = 9  # as many as there are colours


def mixing(series: Iterable[Array]) -> float:
    """How far a stack of these is from one band: 0 for a single one, and near 1 for many alike."""
    areas = np.array([np.nansum(np.abs(values)) for values in series])
    return float(1 - areas.max() / areas.sum()) if areas.sum() > 0 else 0.0


def change(series: Iterable[Array]) -> float:
    """How far the shares in a stack of these stray from their means: 0 for flat bands, up to 1."""
    values = np.nan_to_num(np.array(list(series), dtype=float)).clip(0)
    whole = values.sum(axis=0)
    if not whole.any():
        return 0.0
    shares = (values / np.where(whole > 0, whole, 1))[:, whole > 1e-9 * whole.max()]
    return float(np.abs(shares - shares.mean(axis=1, keepdims=True)).sum(axis=0).mean() / 2)


def is_set_apart(label: str) -> bool:
    return Label.parse(label).is_set_apart


def ranked_species(result: Decomposition) -> list[tuple[str, str]]:
    """Moiety and species: the plasma, and then those whose origin is most divided."""
    groups = grouped(result.series(), lambda row: (row[0], row[1]))
    scores, largest = {}, max((len(result.system(m).species) for m in result.moieties), default=1)
    shown = result.shown
    for moiety, keys in grouped(groups, lambda key: key[0]).items():
        system = result.system(moiety)
        weights = system.weights
        peaks = {
            k: np.sum([row[3] for row in groups[k]], axis=0).max() * weights[shown[moiety][k[1]][0]]
            for k in keys
        }
        plasma = plasma_among((key[1] for key in keys), result.names)[:3]
        is_dosed = any(map(is_set_apart, system.sources))
        for key in keys:
            parts = [row[3] for row in groups[key]]
            divided = round((mixing(parts) / 2 + change(parts)) * (len(keys) / largest) ** 0.5, 1)
            size = peaks[key] / max(peaks.values())
            scores[key] = (
                is_dosed,
                plasma[::-1].index(key[1]) if key[1] in plasma else -1,
                divided * (size > 1e-3),
                size * len(keys),
            )
    return sorted(scores, key=scores.__getitem__, reverse=True)


def ranked_sources(result: Decomposition) -> list[str]:
    """In the model's order; where there are many, by their part in the species that are shown."""
    sources = result.sources
    if len(sources) <= _FEW_SOURCES:
        return sources
    parts: dict[str, float] = dict.fromkeys(sources, 0.0)
    for rows in grouped(result.series(), lambda row: row[:2]).values():
        whole = sum(float(row[3].sum()) for row in rows) or 1.0
        parts |= {label: parts.get(label, 0) + values.sum() / whole for _, _, label, values in rows}
    return sorted(sources, key=lambda label: -parts[label])


def fate_scores(balance: "pd.DataFrame") -> dict[tuple[str, str], float]:
    """By source and moiety: high where it spreads over places, and moves between them."""
    scores = {}
    for key, own in balance.groupby(["source", "moiety"]):
        parts = own.pivot(index="place", columns="time", values="fraction").to_numpy()
        scores[key] = round(mixing(parts) / 2 + change(parts), 1)
    return scores
