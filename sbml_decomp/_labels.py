"""What a source or an exit is called. It is a value inside, and text in tables and options."""

import re
from typing import Literal, NamedTuple, cast, get_args

Kind = Literal["initial", "input", "event", "dose", "via", "label", "output", "into", ""]
_TEXT = re.compile(rf"({'|'.join(filter(None, get_args(Kind)))}):(.+?)((?:#\d+)*)(?:@([^@]+))?")


class Label(NamedTuple):
    """Such as `dose:Gut#2`. Without a kind, it is a plain word."""

    kind: Kind
    subject: str  # a species, a reaction or an event
    numbers: tuple[int, ...] = ()  # of a dose, and of a cohort
    time: str = ""  # of a `label:`, as it is shown

    @classmethod
    def parse(cls, text: str) -> "Label":
        if (found := _TEXT.fullmatch(text)) is None:
            return cls("", text)
        numbers = tuple(map(int, found[3].split("#")[1:]))
        return cls(cast(Kind, found[1]), found[2], numbers, found[4] or "")

    def __str__(self) -> str:
        kind, time = f"{self.kind}:" if self.kind else "", f"@{self.time}" if self.time else ""
        return f"{kind}{self.subject}{''.join(f'#{number}' for number in self.numbers)}{time}"

    def cohort(self, number: int) -> "Label":
        return self._replace(numbers=(*self.numbers, number))

    @property
    def unnumbered(self) -> "Label":
        """The label that stands for all doses into this target, or all cohorts of this source."""
        return self._replace(numbers=())

    def covers(self, other: "Label") -> bool:
        return self in (other, other.unnumbered)

    @property
    def is_set_apart(self) -> bool:
        """Whether it is a source that an experiment sets apart."""
        return self.kind in ("dose", "event", "label", "via") or bool(self.numbers)


ALL = Label("", "all")  # all sources that were asked for, taken together
OTHER = Label("", "other")  # those that were not; kept for the self-check and for sums
