"""A lifetime of daily doses as one source, against a plain run with the same doses.

    python benchmarks/lifetime.py [DOSES]

The plain model has one event that counts, which is the cheapest way to give roadrunner the doses.
Both times include loading, and the plain run has a relative tolerance of 1e-9.
"""

import sys
import time
import warnings

import antimony
import roadrunner

import sbml_decomp as sd

SLOW = (
    "Gut => Blood; 24*Gut; Blood -> Fat; 2*Blood - 0.01*Fat; Blood => ; 0.1*Blood/(1 + Blood/50); "
    "Gut = 0; Blood = 1; Fat = 20"
)
CASES = {  # the model, its target, and a day in its unit of time
    "a slow store": (SLOW, "Gut", 1),
    "oral_pk": (sd.example("oral_pk").read_text(), "Gut", 24),
    "pbpk": (sd.example("pbpk").read_text(), "Gut", 24),
}


def plain_seconds(text: str, target: str, day: float, count: int) -> float:
    event = f"daily: at time >= {day}*given, t0=false: {target} = {target} + 1, given = given + 1"
    body, ending, rest = text.rpartition("\nend")
    head = body if ending else rest
    began = time.process_time()
    antimony.clearPreviousLoads()
    antimony.loadAntimonyString(f"{head}\n{event}; given = 0\n{ending}\n")
    runner = roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))
    runner.integrator.relative_tolerance = 1e-9
    runner.integrator.maximum_num_steps = 10_000_000
    runner.simulate(0, day * (count - 0.5), 101)
    assert runner["given"] == count
    return time.process_time() - began


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 30_000
    warnings.simplefilter("ignore")
    sd.decompose(SLOW, dose="diet: Gut=1 every 1", end=5)  # so that the imports are done
    print("| model | plain | `decompose` | ratio | engine |\n|---|---|---|---|---|")
    for name, (text, target, day) in CASES.items():
        plain, began = plain_seconds(text, target, day, count), time.process_time()
        result = sd.decompose(text, dose=f"diet: {target}=1 every {day}", end=day * (count - 0.5))
        ours = time.process_time() - began
        print(f"| {name} | {plain:.1f} s | {ours:.1f} s | {ours / plain:.1f} | {result.engine} |")


if __name__ == "__main__":
    main()
