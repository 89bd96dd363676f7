"""All isotopomers of a mass-action network in MxlPy: JSON in and out, for its own environment."""

import json
import sys
import time

from mxlpy import KineticModelBuilder, LabelMapper, Simulator, fns

job = json.load(sys.stdin)
began = time.perf_counter()
model, maps = KineticModelBuilder().add_variables(job["start"]), {}
for number, (constant, reactants, products) in enumerate(job["steps"]):
    model.add_parameter(f"k{number}", constant)
    model.add_reaction(
        f"J{number}",
        fns.mass_action_1s if len(reactants) == 1 else fns.mass_action_2s,
        args=[*(species for species, _ in reactants), f"k{number}"],
        stoichiometry={s: -1 for s, _ in reactants} | {s: 1 for s, _ in products},
    )
    taken, given = ("".join(letters for _, letters in side) for side in (reactants, products))
    maps[f"J{number}"] = [taken.index(letter) for letter in given]
mapper = LabelMapper(model, label_variables=job["lengths"], label_maps=maps)
labelled = mapper.build_model(initial_labels=job["labels"])
table = Simulator(labelled).simulate(job["end"], steps=100).get_result().unwrap_or_err().variables
seconds, last = time.perf_counter() - began, table.iloc[-1]
masses = {
    species: [
        last[mapper.get_isotopomers_of_with_n_labels(species, mass)].sum()
        for mass in range(length + 1)
    ]
    for species, length in job["lengths"].items()
}
print(json.dumps({"seconds": seconds, "masses": masses}))
