"""Generated models, as SBML."""

import antimony
import numpy as np


def _as_sbml(lines: list[str]) -> str:
    antimony.clearPreviousLoads()
    assert antimony.loadAntimonyString("\n".join(lines) + "\n") > 0, antimony.getLastError()
    return antimony.getSBMLString(antimony.getMainModuleName())


def network(size: int) -> str:
    """A ring with short cuts and saturable flows, with two inputs and three initial stocks."""
    random = np.random.default_rng(size)
    lines = ["in1: => X0; 1", f"in2: => X{size // 2}; 0.5"]
    for i in range(size):
        ahead, back = (i + 1) % size, (i - random.integers(1, 4)) % size
        fast, slow = random.uniform(0.5, 2), random.uniform(0.05, 0.3)
        lines += [
            f"X{i} => X{ahead}; {size / 10 * fast:.3f}*X{i}/(1 + X{i}/5)",
            f"X{i} => X{back}; {slow:.3f}*X{i}",
            f"X{i} => ; 0.05*X{i}",
            f"X{i} = {5 * (i in (0, size // 3, 2 * size // 3))}",
        ]
    return _as_sbml(lines)


def chain(steps: int) -> str:
    lines = [f"X{i} => X{i + 1}; 2*X{i}/(1 + X{i}); X{i + 1} = 0" for i in range(steps)]
    return _as_sbml(["=> X0; 0.5; X0 = 1", *lines])


def pharmacokinetics(size: int, doses: int = 0) -> str:
    """A gut, a saturably cleared plasma and tissues, with one dose or a dose every 12 hours."""
    lines = ["Gut => C; ka*Gut", "C => ; Vmax*C/(Km + C)", "ka = 1; Vmax = 20; Km = 30; dose = 100"]
    for i in range(size - 2):
        lines.append(f"C -> T{i}; {0.02 * (i + 1):.2f}*C - {0.9 / (i + 1):.3f}*T{i}; T{i} = 0")
    if not doses:
        return _as_sbml([*lines, "Gut = dose; C = 10"])
    event = f"give: at time >= 12*n && n < {doses}, t0=false: Gut = Gut + dose, n = n + 1"
    return _as_sbml([*lines, "Gut = 0; C = 0; n = 0", event])
