"""Isotope labelling beside all isotopomers in MxlPy, and on networks of 40 species.

python3.12 -m venv mxl && mxl/bin/pip install mxlpy
python benchmarks/labelling.py [--mxlpy mxl/bin/python] [--limit SECONDS]
"""

import argparse
import json
import string
import subprocess
import time
from pathlib import Path

import numpy as np
from isotopomers import Mapped, Step, masses, random_network
from measuring import warm_up

import sbml_decomp as sd

END = 5


def cycle(length: int) -> Mapped:
    """A molecule is turned, cut into a third and two thirds, and joined in another order."""
    whole, cut = string.ascii_letters[:length], length // 3
    head, tail = whole[:cut], whole[cut:]
    steps = [
        Step([("A", whole)], [("B", whole[::-1])], 1.0),
        Step([("B", whole)], [("C", head), ("D", tail)], 0.8),
        Step([("C", head), ("D", tail)], [("B", whole)], 0.3),
        Step([("C", head), ("D", tail)], [("E", tail + head)], 0.6),
        Step([("E", whole)], [("B", whole)], 0.5),
    ]
    lengths = {"A": length, "B": length, "C": cut, "D": length - cut, "E": length}
    return Mapped(lengths, dict.fromkeys(lengths, 1.0), steps, boundary=())


def ours(network: Mapped, tracer: dict, **options: object) -> tuple[float, sd.Isotopes]:
    began = time.perf_counter()
    result = sd.isotopes(network.antimony(), tracer, reading=network.reading(), end=END, **options)
    return time.perf_counter() - began, result


def gap(result: sd.Isotopes, wanted: dict) -> float:
    last = result.to_frame().query("time == @END").groupby("species")["fraction"]
    return max(np.abs(own - np.divide(wanted[s], sum(wanted[s]))).max() for s, own in last)


def in_mxlpy(python: str, network: Mapped, heavy: list[int], limit: float) -> dict | None:
    steps = [(step.forward, step.reactants, step.products) for step in network.steps]
    job = {"start": network.start, "lengths": network.lengths, "steps": steps}
    try:
        done = subprocess.run(
            [python, Path(__file__).with_name("in_mxlpy.py")],
            input=json.dumps(job | {"labels": {"A": heavy}, "end": END}),
            stdout=subprocess.PIPE,
            text=True,
            timeout=limit,
            check=True,
        )
    except subprocess.TimeoutExpired:
        return None
    return json.loads(done.stdout)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mxlpy", metavar="PYTHON")
    parser.add_argument("--limit", type=float, default=300)
    arguments = parser.parse_args()
    warm_up()
    ours(cycle(3), {"A": "110"})
    print("atoms | ours | apart from all isotopomers in SciPy | MxlPy | ratio | apart from MxlPy")
    for length in (6, 9, 12):
        network, heavy = cycle(length), [0, 1, length // 2, length - 1]
        tracer = {"A": {"".join("01"[i in heavy] for i in range(length)): 1}}
        seconds, result = ours(network, tracer)
        full = network.isotopomers(tracer, [END])
        cells = [f"{seconds:.2f} s", f"{gap(result, {s: masses(full[s])[0] for s in full}):.0e}"]
        if arguments.mxlpy and (
            other := in_mxlpy(arguments.mxlpy, network, heavy, arguments.limit)
        ):
            ratio, apart = other["seconds"] / seconds, gap(result, other["masses"])
            cells += [f"{other['seconds']:.1f} s", f"{ratio:.0f}", f"{apart:.0e}"]
        elif arguments.mxlpy:
            cells += [f"over {arguments.limit:.0f} s", f"over {arguments.limit / seconds:.0f}"]
        print(length, *cells, sep=" | ", flush=True)
    print("\n40 species of up to 6 atoms, all asked for, with natural abundance\nmaps | times")
    for shuffled in (False, True):
        networks = [random_network(seed, 40, 6, 0.4, shuffled) for seed in range(3)]
        runs = [ours(each, {"Feed": "110000"}, natural=0.0107) for each in networks]
        times = ", ".join(f"{seconds:.1f} s ({result.engine})" for seconds, result in runs)
        print("at random" if shuffled else "in runs", times, sep=" | ", flush=True)
