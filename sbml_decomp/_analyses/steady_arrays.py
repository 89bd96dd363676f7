"""The static analysis of measured flows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._errors import NoSteadyStateError, RequestError
from .._formulas.evaluate import Array
from .._results.base import Context, Data, Lazy
from .._results.steady import SteadyFlow, SteadyState
from .._results.tables import quotient
from .steady import trapped


def _checked(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise RequestError(f"{name} is not an array of numbers. Give one.") from None
    if array.shape != (shape or (array.size,)):
        raise RequestError(
            f"{name} has the shape {array.shape}. Give it the shape {shape or '(n,)'}."
        )
    if not (np.isfinite(array) & (array >= 0)).all():
        raise RequestError(f"{name} has a negative or missing entry. Give numbers from 0 up.")
    return array


def steady_of_arrays(
    F: ArrayLike,  # noqa: N803  # the paper's name
    z: ArrayLike,
    y: ArrayLike,
    x: ArrayLike,
    species: Sequence[str] | None,
    tolerance: float,
) -> SteadyState:
    inputs = _checked("z", z)
    count = len(inputs)
    flows, outputs, storage = (
        _checked("F", F, (count, count)),
        _checked("y", y, (count,)),
        _checked("x", x, (count,)),
    )
    names = [f"x{i + 1}" for i in range(count)] if species is None else list(map(str, species))
    if len(set(names)) != count or len(names) != count:
        raise RequestError(f"species must be {count} different names, one for each entry of z.")
    if not inputs.any() and not outputs.any():
        raise NoSteadyStateError(
            "z and y are zero, so the system is closed. The static analysis shares out "
            "inputs; give some."
        )
    links: list[SteadyFlow] = [
        (s, f"input:{s}", None, s, float(r)) for s, r in zip(names, inputs, strict=True) if r
    ]
    links += [
        (s, f"output:{s}", s, None, float(r)) for s, r in zip(names, outputs, strict=True) if r
    ]
    links += [
        (f"{names[j]}_{names[i]}", "", names[j], names[i], float(flows[i, j]))
        for i, j in np.argwhere(flows)
    ]
    terminal = trapped(names, [(link[2], link[3]) for link in links])
    kept = np.array([name not in terminal for name in names])
    inflow, outflow = inputs + flows.sum(axis=1), outputs + flows.sum(axis=0)
    for i in np.flatnonzero(
        (np.abs(inflow - outflow) > tolerance * np.maximum(inflow, outflow)) & (kept | (inputs > 0))
    ):
        raise NoSteadyStateError(
            f"the arrays are not balanced: {names[i]} gains {inflow[i]:.8g} and loses "
            f"{outflow[i]:.8g}. "
            "Check that F[i][j] flows from j to i, or raise `tolerance` for rounded data."
        )
    if not inputs[kept].any():
        raise NoSteadyStateError("no input reaches a pool that drains. Give z an entry above 0.")
    links = [
        (name, f"output:{j}", j, None, rate) if i in terminal else (name, label, j, i, rate)
        for name, label, j, i, rate in links
        if j not in terminal and (j or i not in terminal)
    ]
    arrays = {"x": storage[kept], "residence_time": quotient(storage, outflow)[kept]}
    return SteadyState(
        Context("arrays"),
        Data(arrays=Lazy(arrays)),
        moiety="given",
        species=[name for name in names if name not in terminal],
        terminal=terminal,
        _flows=links,
    )
