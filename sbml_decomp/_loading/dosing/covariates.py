"""Columns that set the model's constants. A value holds until a later row has another."""

from collections.abc import Collection, Mapping, Sequence

from ..._collections import closure, grouped
from ..._errors import RequestError, listing, unknown
from ..._formulas.expr import Expr, num, substitute
from ..._naming import Names
from ..model import Model
from ..protocol import Change
from .columns import header_named
from .data_set import DataSet
from .regimens import Planner


def candidates(headers: Collection[str], model: Model, names: Names) -> dict[str, str]:
    """The constant that each of these headers is named after, if any."""
    constants = [n for n in model.variables if n not in model.drivers and n not in model.rules]
    found: dict[str, str] = {}
    for header in filter(None, headers):
        fits = [n for n in constants if header in (n, names.by_id.get(n))]
        fits = fits or [n for n in constants if n.upper() == header.upper()]
        found |= {header: header if header in fits else fits[0]} if fits else {}
    return found


def chosen(
    words: Sequence[str], data: DataSet, free: Collection[str], model: Model, names: Names
) -> dict[str, str]:
    """The constant by header. A word is `all`, a header, or `CONSTANT=HEADER`."""
    found = candidates(free, model, names) if "all" in words else {}
    for word in (word for word in words if word != "all"):
        name, _, column = (part.strip() for part in word.partition("="))
        if not (header := header_named(column or name, data.table)):
            raise unknown("column of the dosing table", column or name, data.table.header)
        if not (constant := candidates([name], model, names).get(name)):
            raise RequestError(
                f"the model has no constant {name} for the column {header} to set. Name it, as in "
                f"--covariates NAME={header}, with one of: "
                f"{listing(candidates(model.variables, model, names), 20)}."
            )
        found[header] = constant
    return found


def followers(model: Model, names: Collection[str]) -> list[str]:
    """The constants whose initial assignments rest on these."""
    users: dict[str, list[str]] = {}
    for name, formula in model.initial_definitions.items():
        for used in formula.symbols if name not in model.drivers else ():
            users.setdefault(used, []).append(name)
    reached = closure(names, lambda name: users.get(name, ())) - {*names, *model.rules}
    return [name for name in model.variables if name in reached]


def _anew(name: str, model: Model, values: Mapping[str, Expr], stale: Collection[str]) -> Expr:
    formula = model.initial_definitions[name]
    inner = (n for n in formula.symbols - values.keys() if n in stale or n in model.rules)
    return substitute(formula, {n: _anew(n, model, values, stale) for n in inner} | dict(values))


def apply(
    covariates: Mapping[str, str], data: DataSet, times: Mapping[int, float], planner: Planner
) -> None:
    """A constant that is computed from a covariate follows it, as in NONMEM's $PK."""
    rows, protocol, model = sorted(times, key=times.__getitem__), planner.protocol, planner.model
    numbers = data.table.only(rows).numbers(list(covariates), may_be_empty=True)
    for header, name in covariates.items():
        if not (known := [own[header] for own in numbers if header in own]):
            raise RequestError(f"{data.where(rows)}: {header} is empty throughout. Give a value.")
        protocol.values[name] = known[0]
    now = dict(protocol.values)
    for same_time in grouped(zip(rows, numbers, strict=True), lambda pair: times[pair[0]]).values():
        row, own = same_time[-1][0], {h: v for _, each in same_time for h, v in each.items()}
        new = {covariates[h]: value for h, value in own.items() if value != now[covariates[h]]}
        now |= new
        if times[row] <= planner.origin:
            protocol.values |= new
        elif new and times[row] <= planner.end:
            values, stale = {name: num(value) for name, value in now.items()}, followers(model, new)
            formulas = {
                name: _anew(name, model, values, stale) for name in stale if name not in now
            }
            formulas |= {name: values[name] for name in new}
            where = data.where([row])
            protocol.changes += [Change(n, f, times[row], where) for n, f in formulas.items()]
