"""Hold the readings of BioModels against what a biochemist would say of them.

    python benchmarks/readings.py [--held-out] [NUMBER ...]

The labels in reading_labels.json are model-labelled, from each model's equations, names and notes.
Each group in `together` must lie in one moiety, and no flows may lead along a pair in `apart`.
A pair in `edges` must be a direct flow, and one in `no_edges` must not.

The 30 models that are `held_out` were unseen for their first score only: 23 were right, one of them
with a needless warning, 4 were wrong with a warning, and 3 were wrong without one. Rules have since
been made for those mistakes, so their present score says nothing about unseen models.
"""

import argparse
import json
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import corpus

import sbml_decomp as sd
from sbml_decomp._collections import closure

LABELS = json.loads(Path(__file__).with_name("reading_labels.json").read_text("utf-8"))


def faults(check: sd.Check, label: dict[str, Any]) -> list[str]:
    flows = check.table("flows").query("matrix == 'F'")
    direct = set(zip(flows["donor"], flows["receiver"], strict=True))
    found = [f"no flow {a} > {b}" for a, b in label.get("edges", ()) if (a, b) not in direct]
    found += [f"a false flow {a} > {b}" for a, b in label.get("no_edges", ()) if (a, b) in direct]
    for group in label["together"]:
        if all(set(group) - members.keys() for members in check.moieties.values()):
            found.append(f"no moiety holds {' '.join(group)}")
    for _, own in flows.groupby("moiety"):
        onward = own.groupby("donor")["receiver"].agg(list).to_dict()
        for a, b in label["apart"]:
            if b in closure([a], lambda species, onward=onward: onward.get(species, ())):
                found.append(f"{a} reaches {b}")
    return found


def judge(case: corpus.Case, path: Path) -> dict[str, object]:
    check = sd.check(path)
    wrong = faults(check, LABELS[str(int(case.name.removeprefix("BIOMD")))])
    creating = (f for f in check.findings if (f.code, f.severity) == ("material-created", "error"))
    doubts = [f"{each.code} at {each.subject}" for each in (*creating, *check.reading.doubts)]
    outcome = f"{'wrong' if wrong else 'right'}, {'with' if doubts else 'without'} a warning"
    return {"outcome": outcome, "detail": "; ".join([*wrong, *doubts])}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*")
    parser.add_argument("--held-out", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    sd.check(sd.example("sirs"))  # each model's process then has the imports
    chosen = (
        n for n, label in LABELS.items() if label.get("held_out", False) == arguments.held_out
    )
    names = [f"BIOMD{int(number):010d}" for number in arguments.numbers or chosen]
    rows = sorted(corpus.run_all(judge, names, workers=2), key=lambda row: str(row["model"]))
    for row in (row for row in rows if row["outcome"] != "right, without a warning"):
        print(row["model"], row["outcome"], str(row.get("detail", ""))[:300], sep="; ")
    print(dict(Counter(row["outcome"] for row in rows)))
