"""Time and memory of a decomposition against three other ways, all in one run.

    python benchmarks/speed.py [--limit SECONDS] [--quick] [BIOMODEL_NUMBER ...]

(a) a plain roadrunner load and run; (b) `decompose`, from the file; (c) `augment`, then roadrunner
on that model; (d) the paper's 2n^2 equations in SciPy. `--quick` leaves out (c) and (d).
"""

import argparse
import tempfile
from pathlib import Path

import by_the_paper
import corpus
import numpy as np
import roadrunner
import synthetic
from measuring import measure, simulate, warm_up

import sbml_decomp as sd

BIOMODELS, SIZES = (48, 220, 332, 14, 205, 595, 457, 255), (10, 100, 1000)


def row(name: str, path: Path, limit: float, quick: bool) -> float:
    plain = measure(lambda: simulate(roadrunner.RoadRunner(str(path))))
    ours = measure(lambda: sd.decompose(path))
    assert plain and ours
    others = []
    if not quick:
        others.append(
            measure(lambda: simulate(roadrunner.RoadRunner(sd.augment(path).to_sbml())), limit)
        )
        others.append(measure(by_the_paper.solver_for(path.read_text()), limit))
    ratio = ours.seconds / plain.seconds
    species = len({s for weights in sd.check(path).moieties.values() for s in weights})
    cells = [name, species, plain, ours, f"{ratio:.1f}"]
    for cost in others:
        cells += (
            [cost, f"{'' if cost.finished else '> '}{cost.seconds / ours.seconds:.1f}"]
            if cost
            else ["fails", ""]
        )
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int)
    parser.add_argument("--limit", type=float, default=60)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    warm_up()
    columns = ["model", "species", "(a)", "(b)", "b/a"] + ["(c)", "c/b", "(d)", "d/b"] * (
        not arguments.quick
    )
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")
    with tempfile.TemporaryDirectory() as folder:
        ratios = [
            row(
                f"BioModels {n}",
                corpus.write_case(corpus.load_case(f"BIOMD{n:010d}"), Path(folder)),
                arguments.limit,
                arguments.quick,
            )
            for n in arguments.numbers or BIOMODELS
        ]
        for size in () if arguments.numbers else SIZES:
            (path := Path(folder, f"{size}.xml")).write_text(synthetic.network(size))
            row("synthetic", path, arguments.limit, arguments.quick)
    print(f"\nGeometric mean of b/a over the BioModels: {np.exp(np.log(ratios).mean()):.1f}")


if __name__ == "__main__":
    main()
