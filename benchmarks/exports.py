"""Export every corpus model, and load the exports by themselves in roadrunner.

    python benchmarks/exports.py [biomodels|suite] [--csv FILE] [--only ID ...]

The SBML must have no consistency error that the original lacks. It and the Antimony must give the
substates of `decompose` to 1e-4 of each species' peak. Exports of over 1,500 tracers are left out.
"""

from pathlib import Path

import antimony
import corpus
import libsbml
import numpy as np
import roadrunner

import sbml_decomp as sd

_MOST_TRACERS = 1500


def _errors(document: libsbml.SBMLDocument) -> set[int]:
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    errors = map(document.getError, range(document.getNumErrors()))
    return {each.getErrorId() for each in errors if each.getSeverity() >= libsbml.LIBSBML_SEV_ERROR}


def _gap(sbml: str, augmented: sd.AugmentedModel, result: sd.Decomposition) -> float:
    tracers = augmented.tracers
    wanted = result.to_xarray().reindex(source=tracers["source"].unique(), fill_value=0)
    peaks = abs(wanted.sum("source")).max("time")
    peaks = peaks.clip(min=1e-9 * float(peaks.max()) or 1)
    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    runner = roadrunner.RoadRunner(sbml)
    solver = runner.integrator
    solver.relative_tolerance, solver.maximum_num_steps = 1e-10, 500_000
    solver.absolute_tolerance = [1e-13 * float(peaks.min())] * len(
        solver.getAbsoluteToleranceVector()
    )
    table = np.array(runner.simulate(0, result.time[-1], len(result.time), list(tracers["id"])))
    places = tracers.to_xarray()
    where = {"moiety": places["moiety"], "species": places["species"]}
    return float(
        (abs(wanted.sel(source=places["source"], **where) - table) / peaks.sel(where)).max()
    )


def judge(case: corpus.Case, path: Path) -> dict[str, object]:
    try:
        augmented = sd.augment(path, end=case.end)
        if not 0 < len(augmented.tracers) <= _MOST_TRACERS:
            return {"eligible": False, "outcome": "refused"}
        result = sd.decompose(path, end=case.end, points=case.points)
    except sd.DecompError:
        return {"eligible": False, "outcome": "refused"}
    row = {"eligible": True}
    sbml = augmented.to_sbml()
    if new := _errors(libsbml.readSBMLFromString(sbml)) - _errors(
        libsbml.readSBMLFromFile(str(path))
    ):
        return row | {"outcome": "invalid", "detail": str(new)}
    try:
        if not (gap := _gap(sbml, augmented, result)) <= corpus.LIMIT:
            return row | {"outcome": "SBML differs", "detail": f"{gap:.1e}"}
        antimony.loadAntimonyString(augmented.to_antimony())
        if (
            not (
                gap := _gap(antimony.getSBMLString(antimony.getMainModuleName()), augmented, result)
            )
            <= corpus.LIMIT
        ):
            return row | {"outcome": "Antimony differs", "detail": f"{gap:.1e}"}
    except sd.UnsupportedError as error:
        return row | {"outcome": "SBML only", "detail": str(error)}
    except RuntimeError as error:
        return row | {"outcome": "solver stops", "detail": str(error)}
    return row | {"outcome": "equal"}


if __name__ == "__main__":
    corpus.main(judge, __doc__)
