"""Hold the reading of 30 BioModels against what a biochemist would say of them.

    python benchmarks/readings.py

The labels in reading_labels.json are model-labelled, from each model's reactions and names alone.
Each group in `one_moiety` must lie in one moiety, and no flows may lead along a pair in `never`.
"""

import json
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import corpus

import sbml_decomp as sd
from sbml_decomp._collections import closure

LABELS = json.loads(Path(__file__).with_name("reading_labels.json").read_text())


def faults(check: sd.Check, label: dict[str, list[str]]) -> list[str]:
    moieties = check.moieties.values()
    found = [g for g in label["one_moiety"] if all(set(g.split()) - m.keys() for m in moieties)]
    for _, flows in check.table("flows").query("matrix == 'F'").groupby("moiety"):
        onward = flows.groupby("donor")["receiver"].agg(list).to_dict()
        for link in label["never"]:
            donor, receiver = link.split(">")
            found += [link] * (receiver in closure([donor], lambda s, o=onward: o.get(s, ())))
    return found


def verdict(number: str, folder: Path) -> tuple[str, list[str]]:
    check = sd.check(corpus.write_case(corpus.load_case(f"BIOMD{int(number):010d}"), folder))
    creates = any(f.code == "material-created" and f.severity == "error" for f in check.findings)
    wrong = faults(check, LABELS[number])
    warned = "with" if creates or check.reading.doubts else "without"
    return f"{'wrong' if wrong else 'right'}, {warned} a warning", wrong


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        verdicts = {number: verdict(number, Path(scratch)) for number in LABELS}
    for number, (words, wrong) in verdicts.items():
        if words != "right, without a warning":
            print(number, words, *wrong, sep="; ")
    print(dict(Counter(words for words, _ in verdicts.values())))
