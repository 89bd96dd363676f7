"""Closed forms for x' = z(t) + A x with a constant A.

SymPy's general matrix exponential and integrator can run for hours on a 3 by 3 case. Partial
fractions and one formula for the convolution always end. Eigenvalues are exact up to square roots,
and otherwise have 40 digits.
"""

from collections import defaultdict
from typing import Any

import sympy

from .evaluate import Array
from .expr import Expr
from .symbolic import exact, to_sympy

T, _S = sympy.Symbol("t", real=True), sympy.Symbol("s", real=True)
_DIGITS, _LARGEST_INPUT = 40, 60
Terms = dict[tuple[Any, int], Any]  # (rate, n) -> the coefficient of t^n exp(rate t)


def _roots(polynomial: Any) -> list[tuple[Any, int]]:
    factors = polynomial.factor_list()[1]
    is_exact = (
        all(f.degree() <= 2 for f, _ in factors) and sum(f.degree() == 2 for f, _ in factors) <= 1
    )
    return [
        (root, count)
        for factor, count in factors
        for root in (
            sympy.roots(factor) if is_exact or factor.degree() == 1 else factor.nroots(_DIGITS, 500)
        )
    ]


def _tidy(number: Any) -> Any:
    return sympy.expand(number if number.has(sympy.Float) else sympy.radsimp(sympy.expand(number)))


def _exponential_terms(formula: Any) -> Terms | None:
    terms: Terms = defaultdict(int)
    expanded = sympy.expand(formula.rewrite(sympy.exp), power_exp=False)
    for term in sympy.Add.make_args(expanded):
        coefficient, rate, power = sympy.S.One, sympy.S.Zero, 0
        for factor in sympy.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if not factor.has(T):
                coefficient *= factor
            elif base == T and exponent.is_Integer and exponent > 0:
                power += int(exponent)
            elif not base.has(T) and not (slope := sympy.diff(exponent, T)).has(T):
                coefficient *= factor.subs(T, 0)
                rate += slope * sympy.log(base)
            else:
                return None
        terms[rate, power] += coefficient
    return terms


def _real_sum(terms: Terms) -> Any:
    parts = []
    for (rate, power), coefficient in terms.items():
        decay, frequency = sympy.expand(rate).as_real_imag()
        real, imaginary = (sympy.expand(part) for part in _tidy(coefficient).as_real_imag())
        wave = real * sympy.cos(frequency * T) - imaginary * sympy.sin(frequency * T)
        parts.append(T**power * sympy.exp(decay * T) * wave)
    return sympy.Add(*parts)


class ClosedForm:
    def __init__(self, matrix: Array) -> None:
        self.size = len(matrix)
        exact_matrix = sympy.Matrix([[exact(value) for value in row] for row in matrix.tolist()])
        polynomial = sympy.Poly(exact_matrix.charpoly().all_coeffs(), _S)
        adjugate, step = sympy.zeros(self.size), sympy.zeros(self.size)
        for coefficient in polynomial.all_coeffs()[:-1]:  # Faddeev-LeVerrier
            step = exact_matrix * step + coefficient * sympy.eye(self.size)
            adjugate = (adjugate * _S + step).expand()
        roots = _roots(polynomial)
        self._modes: Terms = {}
        for root, count in roots:
            rest = adjugate / sympy.Mul(*[(_S - r) ** n for r, n in roots if r is not root])
            for order in range(count):
                power = count - 1 - order
                residue = rest.subs(_S, root) / (sympy.factorial(order) * sympy.factorial(power))
                self._modes[root, power] = residue.applyfunc(_tidy)
                rest = rest.diff(_S) if power else rest

    def _response(self, row: int, column: int) -> Terms:
        return {key: matrix[row, column] for key, matrix in self._modes.items()}

    def fundamental_matrix(self) -> Any:
        return sympy.Matrix(self.size, self.size, lambda i, k: _real_sum(self._response(i, k)))

    def from_stock(self, entry: int, amount: Expr) -> list[Any]:
        scale = exact(amount.value)
        return [
            sympy.expand_mul(scale * _real_sum(self._response(i, entry))) for i in range(self.size)
        ]

    def from_input(self, entry: int, rate: Expr) -> list[Any]:
        formula = to_sympy(rate, lambda _: T)
        simple = rate.size <= _LARGEST_INPUT and all(
            not p.exp.is_Integer or abs(p.exp) <= 6 for p in formula.atoms(sympy.Pow)
        )
        terms = _exponential_terms(formula) if simple and not formula.has(sympy.Piecewise) else None
        responses = [self._response(i, entry) for i in range(self.size)]
        if terms is not None:
            return [_real_sum(_convolve(response, terms)) for response in responses]
        return [
            sympy.Integral(_real_sum(response).subs(T, T - _S) * formula.subs(T, _S), (_S, 0, T))
            for response in responses
        ]


def _convolve(first: Terms, second: Terms) -> Terms:
    """By partial fractions of the product of the two Laplace transforms."""
    result: Terms = defaultdict(lambda: sympy.S.Zero)
    for (a, m), p in first.items():
        for (b, n), q in second.items():
            scale = p * q * sympy.factorial(m) * sympy.factorial(n)
            if sympy.expand(a - b) == 0:
                result[a, m + n + 1] += scale / sympy.factorial(m + n + 1)
                continue
            for here, own, there, other in ((a, m, b, n), (b, n, a, m)):
                for k in range(own + 1):
                    residue = (
                        (-1) ** k * sympy.binomial(other + k, k) / (here - there) ** (other + k + 1)
                    )
                    result[here, own - k] += scale * residue / sympy.factorial(own - k)
    return result
