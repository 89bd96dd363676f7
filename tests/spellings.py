"""Seeded random reaction networks, written as ODEs in the many ways that modellers write them."""

from typing import NamedTuple

import numpy as np
from helpers import integrate


class Step(NamedTuple):
    donor: str
    receiver: str  # "" for the outside
    law: str  # first, saturable or catalysed
    k: float
    K: float
    fraction: float  # that arrives


class Network:
    """Species in volumes of their own, with an enzyme E that drives some steps and decays."""

    def __init__(self, seed):
        self.seed, random = seed, np.random.default_rng(seed)
        self.species = [f"S{i}" for i in range(random.integers(3, 7))]
        self.start = {s: round(random.uniform(0.5, 2), 3) for s in self.species}
        self.volumes = {s: round(random.uniform(2.1, 9), 3) for s in self.species}
        ends = [(f"S{random.integers(i)}", s) for i, s in enumerate(self.species) if i]
        ends += [tuple(map(str, random.choice(self.species, 2, replace=False))) for _ in range(2)]
        self.steps = [
            Step(
                *pair,
                random.choice(["first", "saturable", "catalysed"]),
                *np.round(random.uniform(0.2, 1.9, 2), 4).tolist(),
                float(random.choice([1, 1, round(random.uniform(0.3, 0.9), 2)])) if pair[1] else 1,
            )
            for pair in dict.fromkeys([*ends, (self.species[-1], "")])
        ]
        self.links = {step[:2] for step in self.steps} | {("E", "")}
        self.links |= {(step.donor, "") for step in self.steps if step.fraction < 1}

    def _law(self, number, random, rules):
        step = self.steps[number]
        k, K, a = f"k{number}", f"K{number}", step.donor
        k, K = (random.choice([n, n, str(v)]) for n, v in ((k, step.k), (K, step.K)))
        forms = {
            "first": [f"{k}*{a}", f"{a}*{k}", f"{k}*{a}*(1 + E)/(E + 1)"],
            "catalysed": [f"{k}*E*{a}", f"{a}*(E*{k})"],
            "saturable": [
                f"{k}*{a}/({K} + {a})",
                f"{a}*{k}/({a} + {K})",
                f"{k}*({a}/{K})/(1 + {a}/{K})",
                f"{k}/(1 + {K}/({a} + 0))",
            ],
        }
        law = random.choice(forms[step.law])
        if random.random() < 0.3:
            rules.append(f"v{len(rules)} := {law}")
            return f"v{len(rules) - 1}"
        return law

    def as_odes(self, spelling):
        """In amounts, in concentrations, or as reactions with one side."""
        random, rules = np.random.default_rng([self.seed, spelling]), []
        terms = {species: [] for species in self.species}
        for number, step in enumerate(self.steps):
            terms[step.donor].append(("-", self._law(number, random, rules)))
            if step.receiver:
                part = str(random.choice([f"f{number}*", f"{step.fraction}*"])) * (
                    step.fraction < 1
                )
                terms[step.receiver].append(("+", part + self._law(number, random, rules)))
        lines = [*rules, "E' = -0.1*E; E = 1"]
        for species, own in terms.items():
            whole = " ".join(f"{sign} {law}" for sign, law in own)
            if spelling % 3 == 2:
                lines += [f"{species} => ; {law}" for sign, law in own if sign == "-"]
                lines += [f"=> {species}; {law}" for sign, law in own if sign == "+"]
            else:
                lines.append(f"{species}' = (0 {whole})" + f"/V{species}" * (spelling % 3))
            lines.append(f"{species} = {self.start[species]}; V{species} = {self.volumes[species]}")
        for i, step in enumerate(self.steps):
            lines.append(f"k{i} = {step.k}; K{i} = {step.K}; f{i} = {step.fraction}")
        return "\n".join(lines)

    def twin(self, times):
        """What each species holds of the initial S0, for the spelling in amounts."""
        place = {species: i for i, species in enumerate(self.species)}

        def rates(t, flat):
            x, change = flat.reshape(-1, 2), np.zeros((len(place), 2))
            for step in self.steps:
                own = x[place[step.donor]]
                factors = {"saturable": 1 / (step.K + own[0]), "catalysed": np.exp(-0.1 * t)}
                moved = step.k * factors.get(step.law, 1) * own
                change[place[step.donor]] -= moved
                if step.receiver:
                    change[place[step.receiver]] += step.fraction * moved
            return change.ravel()

        start = [(value, value * (s == "S0")) for s, value in self.start.items()]
        return dict(zip(self.species, integrate(rates, np.ravel(start), times)[1::2], strict=True))
