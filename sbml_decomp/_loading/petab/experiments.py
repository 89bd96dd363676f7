"""The runs that a problem describes, in one form for both versions."""

import math
from dataclasses import dataclass, field

from ..._collections import grouped
from ..._errors import InputError
from .tables import Row, rows_of, time_of
from .yaml_file import Problem

Conditions = dict[str, Row]  # the text of each target's value; "" for version 1's NaN
_AS_IT_IS = "unchanged"  # the label for measurements that name no experiment


@dataclass
class Experiment:
    model: str
    periods: dict[float, list[str]]  # the conditions from each time on; -inf is pre-equilibration
    measurements: list[Row] = field(default_factory=list)

    @property
    def origin(self) -> float:
        return min(filter(math.isfinite, self.periods), default=0.0)


def _add(conditions: Conditions, name: str, values: Row) -> None:
    own = conditions.setdefault(name, {})
    for target, text in values.items():
        if own.setdefault(target, text) != text:
            raise InputError(f"its condition {name} sets {target} twice. Keep one value.")


def _first_version(problem: Problem) -> tuple[Conditions, dict[str, Experiment]]:
    """A pair of conditions is named `PRE:ID` where another pair has taken `ID`."""
    conditions: Conditions = {}
    for row in rows_of(problem, "condition"):
        row.pop("conditionName", None)
        _add(conditions, row.pop("conditionId"), row)
    pairs = grouped(
        rows_of(problem, "measurement"),
        lambda row: (row.get("preequilibrationConditionId", ""), row["simulationConditionId"]),
    )
    (model,), experiments = problem.models, dict[str, Experiment]()
    for (before, name), rows in pairs.items():
        periods = {-math.inf: [before], 0.0: [name]} if before else {0.0: [name]}
        label = f"{before}:{name}" if name in experiments else name
        experiments[label] = Experiment(model, periods, rows)
    return conditions, experiments


def _model_of(row: Row, problem: Problem) -> str:
    name = row.get("modelId", next(iter(problem.models)) if len(problem.models) == 1 else "")
    if name not in problem.models:
        raise InputError(
            f"a measurement has the modelId '{name}'. Give one of: {', '.join(problem.models)}."
        )
    return name


def _second_version(problem: Problem) -> tuple[Conditions, dict[str, Experiment]]:
    conditions: Conditions = {}
    for row in rows_of(problem, "condition"):
        _add(conditions, row["conditionId"], {row["targetId"]: row["targetValue"]})
    courses: dict[str, dict[float, list[str]]] = {}
    for row in rows_of(problem, "experiment"):
        if (time := time_of(row)) == math.inf:
            raise InputError(
                f"a period of {row['experimentId']} starts at inf. Give a time or -inf."
            )
        period = courses.setdefault(row["experimentId"], {}).setdefault(time, [])
        period += filter(None, [row.get("conditionId")])
    measured = grouped(rows_of(problem, "measurement"), lambda row: row.get("experimentId", ""))
    for name in (name for name in measured if name and name not in courses):
        raise InputError(f"it measures the experiment {name} without defining it. Add it.")
    if "" in measured:
        courses[""] = {}
    experiments: dict[str, Experiment] = {}
    for name, periods in courses.items():
        by_model = grouped(measured.get(name, ()), lambda row: _model_of(row, problem))
        word = name or _AS_IT_IS
        while not name and word in (*courses, *conditions):
            word += "_"
        for model, rows in (by_model or {model: [] for model in problem.models}).items():
            label = f"{model}:{word}" if word in experiments else word
            experiments[label] = Experiment(model, periods, rows)
    return conditions, experiments


def read_experiments(problem: Problem) -> tuple[Conditions, dict[str, Experiment]]:
    return (_first_version if problem.version == 1 else _second_version)(problem)
