"""Seeded random networks, each with an explicitly labelled twin that SciPy integrates."""

from dataclasses import dataclass

import numpy as np
from helpers import integrate


@dataclass
class Step:
    rate: float
    reactants: list
    products: list
    routes: dict  # moiety -> (donor or None, receiver or None)


class Binding:
    """Monomers with two forms each, which convert, bind in pairs, are made and are degraded."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.monomers = list("ABC"[: random.integers(2, 4)])
        self.members = {m: [f"{m}0", f"{m}1"] for m in self.monomers}
        self.steps = []

        def add(reactants, products, routes):
            self.steps.append(Step(round(random.uniform(0.1, 1), 6), reactants, products, routes))

        for m in self.monomers:
            add([f"{m}0"], [f"{m}1"], {m: (f"{m}0", f"{m}1")})
            add([f"{m}1"], [f"{m}0"], {m: (f"{m}1", f"{m}0")})
            add([], [f"{m}0"], {m: (None, f"{m}0")})
            add([f"{m}1"], [], {m: (f"{m}1", None)})
        for a, b in zip(self.monomers, self.monomers[1:], strict=False):
            first, second, changed = (f"{m}{random.integers(2)}" for m in (a, b, b))
            both = first + second
            self.members[a].append(both)
            self.members[b].append(both)
            add([first, second], [both], {a: (first, both), b: (second, both)})
            add([both], [first, second], {a: (both, first), b: (both, second)})
            add([both], [first, changed], {a: (both, first), b: (both, changed)})
        self.species = list(dict.fromkeys(s for group in self.members.values() for s in group))
        self.start = {
            s: round(random.uniform(0.5, 2), 6) * (random.random() < 0.7) for s in self.species
        }

    def _law(self, number, literal):
        step = self.steps[number]
        return "*".join([str(step.rate) if literal else f"k{number}", *step.reactants])

    def antimony(self, style):
        """`reactions`, `lone` source and sink reactions, `rules`, or rules with `numbers` only."""
        lines = [f"{s} = {value}" for s, value in self.start.items()]
        lines += [f"k{i} = {step.rate}" for i, step in enumerate(self.steps)]
        terms = dict.fromkeys(self.species, "")
        for i, step in enumerate(self.steps):
            law = self._law(i, style == "numbers")
            if style == "reactions":
                lines.append(
                    f"J{i}: {' + '.join(step.reactants)} => {' + '.join(step.products)}; {law}"
                )
            for s in step.reactants:
                terms[s] += f" - {law}"
                lines += [f"J{i}{s}: {s} => ; {law}"] * (style == "lone")
            for s in step.products:
                terms[s] += f" + {law}"
                lines += [f"J{i}{s}: => {s}; {law}"] * (style == "lone")
        if style in ("rules", "numbers"):
            lines += [f"{s}' = 0{change}" for s, change in terms.items()]
        return "\n".join(lines)

    def twin(self, monomer, times):
        """By species and by ('initial' or 'input', species of entry)."""
        members, place = self.members[monomer], {s: i for i, s in enumerate(self.species)}
        sources = [*(("initial", s) for s in members), ("input", f"{monomer}0")]

        def rates(_, flat):
            x, labelled = flat[: len(place)], flat[len(place) :].reshape(len(place), -1)
            dx, dl = np.zeros_like(x), np.zeros_like(labelled)
            for step in self.steps:
                rate = step.rate * np.prod([x[place[s]] for s in step.reactants])
                for names, sign in ((step.reactants, -1), (step.products, 1)):
                    dx[[place[s] for s in names]] += sign * rate
                if monomer in step.routes:
                    donor, receiver = step.routes[monomer]
                    moved = rate * np.eye(len(sources))[-1]
                    if donor:
                        partners = np.prod([x[place[s]] for s in step.reactants if s != donor])
                        moved = step.rate * partners * labelled[place[donor]]
                        dl[place[donor]] -= moved
                    if receiver:
                        dl[place[receiver]] += moved
            return np.concatenate([dx, dl.ravel()])

        labelled = [
            [self.start[s] * (source == ("initial", s)) for source in sources] for s in place
        ]
        values = integrate(rates, [*self.start.values(), *np.ravel(labelled)], times)
        values = values[len(place) :].reshape(len(place), len(sources), -1)
        return {
            (s, source): values[place[s], k] for s in members for k, source in enumerate(sources)
        }


class Saturable:
    """Three pools with saturable, cross-activated flows, an input into each, and strong exits."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.species = ["P", "Q", "R"]
        pairs = [(j, i) for j in self.species for i in self.species if i != j]
        ring = [("P", "Q"), ("Q", "R"), ("R", "P")]
        self.links = [pair for pair in pairs if pair in ring or random.random() < 0.5]
        lines = []
        for j, i in self.links:
            rate, half = random.uniform(0.3, 1, 2).round(4)
            helper = random.choice(self.species)
            lines.append(
                f"{j}{i}: {j} => {i}; {rate}*{j}/({half} + {j})*(1 + {helper})/(2 + {helper})"
            )
        for s in self.species:
            fed, lost, start = random.uniform(0.5, 1.5, 3).round(4)
            lines += [f"to{s}: => {s}; {fed}", f"from{s}: {s} => ; {lost}*{s}", f"{s} = {start}"]
        self.text = "\n".join(lines)
