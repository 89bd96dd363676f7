"""In a linear model, a source's share is a plain run with only that source.

    python benchmarks/linear_shares.py [biomodels|suite] [--csv FILE] [--only ID ...]

Sums cannot show a wrong F, and this can. It takes each model that has one-to-one flows, first order
in their donors, with inputs that do not depend on the state. The reference runs empty all other
stocks and switch off all other inputs, by editing the SBML.
"""

from pathlib import Path

import corpus
import libsbml
import numpy as np
import pandas as pd
import roadrunner

import sbml_decomp as sd


def _flat(path: Path) -> libsbml.SBMLDocument:
    document = libsbml.readSBMLFromFile(str(path))
    if document.isPackageEnabled("comp"):
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        document.convert(options)
    return document


def _run(
    document: libsbml.SBMLDocument, start: dict[str, float], case: corpus.Case, size: float
) -> pd.DataFrame:
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    for name, amount in start.items():
        runner[name] = amount
    runner.integrator.relative_tolerance = 1e-10
    runner.integrator.absolute_tolerance = [1e-15 * size] * len(
        runner.integrator.getAbsoluteToleranceVector()
    )
    runner.integrator.maximum_num_steps = 500_000
    return pd.DataFrame(
        np.array(runner.simulate(0, case.end, case.points, list(start))), columns=list(start)
    )


def _without(path: Path, reactions: set[str]) -> libsbml.SBMLDocument:
    document = _flat(path)
    for name in reactions:
        reaction = document.getModel().getReaction(name)
        for references in (reaction.getListOfReactants(), reaction.getListOfProducts()):
            for reference in references:
                if reference.isSetId():  # other formulas may read it
                    kept = document.getModel().createParameter()
                    kept.setId(reference.getId())
                    kept.setValue(reference.getStoichiometry())
                    kept.setConstant(False)
                    reference.unsetId()
                reference.setStoichiometry(0)
    return document


def judge(case: corpus.Case, path: Path) -> dict[str, object]:
    skipped = {"eligible": False, "outcome": "refused"}
    try:
        check = sd.check(path, end=case.end)
        stocks = [species for weights in check.moieties.values() for species in weights]
        flows = check.table("flows")
        if (
            not (check.linear and check.conservative and stocks)
            or len(set(stocks)) < len(stocks)
            or flows["event"].any()
        ):
            return skipped
        result = sd.decompose(path, end=case.end, points=case.points)
    except sd.DecompError:
        return skipped
    shares = result.to_xarray()
    start = shares[0].sum(["moiety", "source"]).to_pandas().to_dict()
    size = float(abs(shares).max()) if shares.size else 1.0
    empty = {name: 1e-12 * start[name] for name in stocks}  # not 0: a volume may rest on it
    document = _flat(path)
    inputs = {name.removeprefix("input:") for name in flows.query("matrix == 'z'")["name"]}
    others = {
        n
        for name in flows.query("matrix != 'z'")["name"]
        for n in name.removeprefix("output:").split("+")
    }
    # An input can be switched off alone if it is a whole reaction. Else all inputs count as one.
    alone = {name for name in inputs - others if document.getModel().getReaction(name)}
    fed = _run(document, empty, case, size)
    wanted = {
        f"initial:{s}": _run(document, empty | {s: start[s]}, case, size) - fed
        for s in stocks
        if start[s]
    }
    wanted |= {
        f"input:{name}": fed - _run(_without(path, {name}), empty, case, size) for name in alone
    }
    wanted[" ".join(f"input:{name}" for name in inputs)] = fed
    peaks = abs(shares.sum(["moiety", "source"])).max("time").to_pandas().clip(lower=1e-9 * size)
    gaps = {}
    for labels, values in wanted.items():
        found = (
            shares.reindex(source=labels.split(), fill_value=0)
            .sum(["moiety", "source"])
            .to_pandas()
        )
        gaps[labels] = ((values - found.reset_index(drop=True)).abs().max() / peaks).max()
    worst = max(gaps, key=gaps.__getitem__)
    outcome = "equal" if gaps[worst] <= 1e-5 else "differs"
    return {
        "eligible": True,
        "outcome": outcome,
        "miss": gaps[worst],
        "detail": f"{worst} by {gaps[worst]:.1e}",
    }


if __name__ == "__main__":
    corpus.main(judge, __doc__)
