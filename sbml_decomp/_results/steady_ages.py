"""Ages and transit times at steady state. Both have phase-type distributions."""

from dataclasses import dataclass

import numpy as np

from .._formulas.evaluate import Array


@dataclass
class PhaseType:
    """The time until material that starts in the proportions `start` leaves `x' = matrix @ x`."""

    matrix: Array
    start: Array

    def left_by(self, time: float) -> tuple[float, float]:
        """The part that has left, and the density."""
        from scipy.linalg import expm

        held = expm(self.matrix * time) @ self.start
        return float(1 - held.sum()), float(-(self.matrix @ held).sum())

    def quantile(self, level: float) -> float:
        from scipy.optimize import brentq

        mean = -np.linalg.solve(self.matrix, self.start).sum()
        latest = 1.01 * mean / (1 - level)  # by Markov's inequality
        return float(
            brentq(lambda t: self.left_by(t)[0] - level, 0, latest, xtol=1e-300, rtol=1e-10)
        )

    def summary(self) -> dict[str, float]:
        first = -np.linalg.solve(self.matrix, self.start)
        mean, square = first.sum(), -2 * np.linalg.solve(self.matrix, first).sum()
        spread = float(np.sqrt(max(square - mean**2, 0)))
        return {"mean": float(mean), "sd": spread, "median": self.quantile(0.5)}

    def curve(self, times: Array) -> tuple[Array, Array]:
        """`left_by` at evenly spaced times from 0."""
        from scipy.linalg import expm

        step, held = expm(self.matrix * times[1]), [self.start]
        for _ in times[1:]:
            held.append(step @ held[-1])
        return 1 - np.sum(held, axis=1), -np.array(held) @ self.matrix.sum(axis=0)
