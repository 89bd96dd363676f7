"""Formulas as text for people, and as MathML for SBML."""

import math

from .expr import TIME_ID, Expr, base_and_exponent, factors_of, mul, num, number_and_rest, power

_SIGNS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
_SIGNS |= {"and": "&&", "or": "||"}
_TIME = (
    '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>'
)
_LONGEST_TEXT = 2000


def _over_and_under(product: Expr) -> tuple[list[Expr], list[Expr]]:
    over, under = [], []
    for factor in factors_of(product):
        base, exponent = base_and_exponent(factor)
        if exponent < 0:
            under.append(power(base, num(-exponent)))
        else:
            over.append(factor)
    return over or [num(1)], under


def _is_quotient_or_product(node: Expr) -> bool:
    return node.op == "mul" or base_and_exponent(node)[1] < 0


def to_text(node: Expr, exact: bool = False) -> str:
    """Unless `exact`, for display only: numbers are rounded, and a huge formula is left out."""

    def text(inner: Expr) -> str:
        return to_text(inner, exact)

    def grouped(inner: Expr, *ops: str) -> str:
        words = text(inner)
        return f"({words})" if inner.op in ops or words.startswith("-") else words

    if node.size > _LONGEST_TEXT and not exact:
        return f"(a formula of {node.size} terms)"
    if node.op == "num":
        return repr(float(node.value)).removesuffix(".0") if exact else f"{node.value:.10g}"
    if node.op == "sym":
        return "time" if node.value == TIME_ID else str(node.value)
    if node.op == "add":
        first, *others = map(text, node.args)
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in others)
    if _is_quotient_or_product(node):
        number, rest = number_and_rest(node)
        if number < 0:
            return "-" + grouped(mul(num(-number), rest), "add")
        over, under = _over_and_under(node)
        above = "*".join(grouped(factor, "add") for factor in over)
        below = "*".join(grouped(factor, "add", "mul") for factor in under)
        return above + (f"/({below})" if len(under) > 1 else f"/{below}" if under else "")
    if node.op == "pow":
        return "^".join(grouped(arg, "add", "mul", "pow") for arg in node.args)
    if node.op in _SIGNS:
        return "(" + f" {_SIGNS[node.op]} ".join(map(text, node.args)) + ")"
    return f"{node.op}({', '.join(map(text, node.args))})" if node.args else node.op


def to_mathml(formula: Expr) -> str:
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{_content(formula)}</math>'


def _number(value: float) -> str:
    if math.isnan(value):
        return "<notanumber/>"
    if math.isinf(value):
        return "<infinity/>" if value > 0 else "<apply><minus/><infinity/></apply>"
    digits, _, exponent = repr(value).partition("e")
    if exponent:
        return f'<cn type="e-notation">{digits}<sep/>{int(exponent)}</cn>'
    return f"<cn>{digits}</cn>"


def _apply(op: str, parts: list[str]) -> str:
    if len(parts) == 1 and op in ("plus", "times"):
        return parts[0]
    if len(parts) > 64 and op == "plus":  # libSBML nests a flat sum as deep as it is long
        return _apply(op, [_apply(op, parts[i : i + 64]) for i in range(0, len(parts), 64)])
    return f"<apply><{op}/>{''.join(parts)}</apply>"


def _content(node: Expr) -> str:
    op = node.op
    if op == "sym":
        return _TIME if node.value == TIME_ID else f"<ci>{node.value}</ci>"
    if op == "mathml":  # taken over from a document as it stands
        return str(node.value)
    if op == "num":
        return _number(node.value)
    if op in ("true", "false"):
        return f"<{op}/>"
    if _is_quotient_or_product(node):
        over, under = _over_and_under(node)
        negated = over[0].value == -1 and len(over) > 1
        text = _apply("times", [_content(factor) for factor in over[negated:]])
        if under:
            text = _apply("divide", [text, _apply("times", [_content(each) for each in under])])
        return _apply("minus", [text]) if negated else text
    parts = [_content(arg) for arg in node.args]
    if op == "piecewise":
        pieces = "".join(
            f"<piece>{value}{condition}</piece>"
            for value, condition in zip(parts[:-1:2], parts[1::2], strict=True)
        )
        return f"<piecewise>{pieces}<otherwise>{parts[-1]}</otherwise></piecewise>"
    return _apply({"add": "plus", "pow": "power"}.get(op, op), parts)
