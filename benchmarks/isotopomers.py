"""Networks with atom maps, and their full isotopomer model, made without the product."""

import string
from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import solve_ivp


@dataclass
class Step:
    """Each side is a list of (species, letters). The law is k times each reactant, over 1 + s x."""

    reactants: list
    products: list
    forward: float
    backward: float = 0.0
    saturation: float = 0.0

    def text(self, side):
        return " + ".join(f"{species}({letters})" for species, letters in side)

    def directions(self):
        yield self.forward, self.reactants, self.products
        if self.backward:
            yield self.backward, self.products, self.reactants


@dataclass
class Mapped:
    lengths: dict
    start: dict
    steps: list = field(default_factory=list)
    boundary: tuple = ("Feed",)

    def antimony(self):
        lines = [f"species {'$' * (s in self.boundary)}{s} = {x}" for s, x in self.start.items()]
        for i, step in enumerate(self.steps):
            taken, given = ([s for s, _ in side] for side in (step.reactants, step.products))
            law = "*".join([str(step.forward), *taken])
            law += f" - {'*'.join([str(step.backward), *given])}" * bool(step.backward)
            below = f"/(1 + {step.saturation}*({' + '.join(taken + given)}))" * bool(
                step.saturation
            )
            lines.append(f"J{i}: {' + '.join(taken)} -> {' + '.join(given)}; ({law}){below}")
        return "\n".join(lines)

    def reading(self):
        steps = ((i, step) for i, step in enumerate(self.steps) if step.products)
        return {
            "atoms": {f"J{i}": f"{s.text(s.reactants)} -> {s.text(s.products)}" for i, s in steps}
        }

    def isotopomers(self, tracers, times, natural=0.0):
        """By species: amounts with an axis for each atom, and then the times."""

        def pattern(text):
            each = ([0, 1] if digit == "1" else [1 - natural, natural] for digit in text)
            return np.einsum(*(x for i, p in enumerate(each) for x in (np.array(p, float), [i])))

        def mixture(species):
            shares = tracers.get(species, {"0" * self.lengths[species]: 1})
            return sum(share * pattern(text) for text, share in shares.items())

        ends = np.cumsum([2**n for n in self.lengths.values()])

        def unpacked(flat):
            parts = zip(self.lengths.items(), np.split(flat, ends[:-1]), strict=True)
            return {s: part.reshape((2,) * n + flat.shape[1:]) for (s, n), part in parts}

        def rates(_, flat):
            x, change = unpacked(flat), unpacked(np.zeros_like(flat))
            for step in self.steps:
                crowding = sum(x[s].sum() for s, _ in step.reactants + step.products)
                for constant, taken, given in step.directions():
                    spelled = ",".join(letters for _, letters in taken)
                    for sign, side in ((-1, taken), (1, given)):
                        for species, letters in side:
                            flow = np.einsum(f"{spelled}->{letters}", *(x[s] for s, _ in taken))
                            flow = flow * constant / (1 + step.saturation * crowding)
                            change[species] += sign * flow * (species not in self.boundary)
            return np.concatenate([each.ravel() for each in change.values()])

        start = np.concatenate([self.start[s] * mixture(s).ravel() for s in self.lengths])
        run = solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-13)
        return unpacked(run.y)


def masses(amounts, atoms=None):
    """Times by masses, among these atoms."""
    heavy = np.indices(amounts.shape[:-1])[atoms or slice(None)].sum(axis=0)
    found = np.array([amounts[heavy == mass].sum(axis=0) for mass in range(heavy.max() + 1)])
    return (found / found.sum(axis=0)).T


def random_network(seed, count, longest, saturation=0.0, shuffled=True):
    """Molecules are cut, joined and rearranged. Unless `shuffled`, atoms stay in runs."""
    random = np.random.default_rng(seed)
    lengths = {"Feed": longest, "X0": longest}
    network = Mapped(lengths, {})

    def number(low, high):
        return round(random.uniform(low, high), 3)

    def molecule(length, is_new):
        known = [s for s, n in lengths.items() if n == length and s != "Feed"]
        if known and not is_new:
            return str(random.choice(known))
        lengths[name := f"X{len(lengths) - 1}"] = length
        return name

    def add(reactants, sizes, backward):
        letters = iter(string.ascii_letters)
        taken = [(s, "".join(next(letters) for _ in range(lengths[s]))) for s in reactants]
        atoms = list("".join(own for _, own in taken))
        atoms = random.permutation(atoms) if shuffled else atoms[:: random.choice([1, -1])]
        pieces = np.split(np.array(atoms), np.cumsum(sizes)[:-1])
        given = [(molecule(len(p), random.random() < 0.6), "".join(p)) for p in pieces]
        is_reversible = backward and {s for s, _ in given}.isdisjoint(reactants)
        step = Step(taken, given, number(0.3, 1), number(0.1, 0.6) * is_reversible, saturation)
        network.steps.append(step)

    whole = string.ascii_letters[:longest]
    network.steps.append(Step([("Feed", whole)], [("X0", whole)], 1.0, 0.0, saturation))
    while len(lengths) <= count:
        reactants = [str(s) for s in random.choice(list(lengths)[1:], random.integers(1, 3))]
        total = sum(lengths[s] for s in reactants)
        cut = int(random.integers(max(total - longest, 0), min(total, longest + 1)))
        add(reactants, [size for size in (cut, total - cut) if size], random.random() < 0.5)
    for species, length in list(lengths.items())[1:]:
        network.steps.append(Step([(species, whole[:length])], [], number(0.05, 0.3)))
    network.start = {species: number(0.5, 1.5) for species in lengths}
    return network
