"""What every public analysis does with its model and its options."""

from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from .._findings import Finding
from .._options.commands import COMMANDS
from .._options.option import flag_of
from .._options.settings import Settings
from .._options.shared import SHARED, Options

if TYPE_CHECKING:
    from .._problem.run import Run

Answer = TypeVar("Answer")


def unused_options(
    function: str, settings: Settings, idle: Mapping[str, str] | None = None
) -> list[Finding]:
    """`idle` has the flags that this call gave in vain, each with the reason."""
    command = COMMANDS[function]
    given = (flag_of(name, SHARED[name][1]) for name in command.unused if settings.is_given(name))
    reasons = dict.fromkeys(given, f"on `sbml-decomp {command.name}`") | dict(idle or {})
    return [
        Finding("unused-option", "warning", flag[2:], f"{flag} has no effect {why}. Leave it out.")
        for flag, why in reasons.items()
    ]


def solved(
    function: str,
    model: Any,
    options: Options,
    analysis: Callable[["Run"], Answer],
    *,
    need: Literal["TRACERS", "COURSE", "READING", "EXPORT"] = "TRACERS",
    prefers_steady: bool = False,
    known: Collection[tuple[str, str]] | None = (),
    idle: Callable[[Settings], Mapping[str, str]] = lambda _: {},
) -> Answer:
    """Run the analysis of that public function. See `Need` and `solve` for the keywords."""
    from .._problem.problem import problem_of, settings_of, solve
    from .._problem.stages import Need

    settings = settings_of(problem := problem_of(model, options, prefers_steady))
    remarks = unused_options(function, settings, idle(settings))
    return solve(problem, analysis, Need[need], remarks, known)
