"""Isotope labelling: enrichment by position, and mass distributions, over time."""

import numpy as np

from .._formulas.evaluate import Array
from .._options.shared import Names, Tracers
from .._problem.run import Run
from .._results.base import tabled
from .._results.isotopes import Isotopes
from .._results.tables import quotient, tidy
from .._tracers.isotopes import Unit
from .labelled import labelling


def isotopes_of(run: Run, tracer: Tracers, natural: float, fragment: Names) -> Isotopes:
    tracing = labelling(run, tracer, natural, fragment)
    traced, labelled, units = run.trace(tracing), tracing.parts, tracing.parts.units

    def spectrum(unit: Unit) -> Array:
        """Missing where so little is there that the ratio would be noise."""
        parts = np.array([traced.own(units.pool(unit, m)) for m in range(len(unit.atoms) + 1)])
        whole = traced.value(run.model.amount(unit.species))
        is_there = whole > 1e6 * traced.resolution * run.pilot.sizes[unit.species]
        return quotient(parts.clip(0), parts.clip(0).sum(axis=0) * is_there)

    masses = (
        (name, mass, values)
        for name, unit in labelled.wanted.items()
        for mass, values in enumerate(spectrum(unit))
    )
    enrichment = (
        (species, atom, spectrum(unit)[1])
        for species, own in labelled.atoms.items()
        for atom, unit in enumerate(own, start=1)
    )
    data = tabled(
        masses=lambda: tidy(traced.time, ("species", "mass", "fraction"), masses),
        enrichment=lambda: tidy(traced.time, ("species", "atom", "fraction"), enrichment),
    )
    return Isotopes(
        run.context(traced.residual, [labelled.system]),
        data,
        end=run.clock.end,
        element=labelled.molecules.element,
        tracers={name: dict(mixture.shares) for name, mixture in labelled.given.items()},
        natural=labelled.natural,
    )
