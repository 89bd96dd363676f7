"""Every line of a reading that a finding offers is accepted, and takes effect.

    python benchmarks/offered_lines.py biomodels [--only NUMBER ...]

Each line is given by itself. The whole reading that `read` writes is given too, as if it had been
edited, and must lead to the same flows.
"""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import corpus

import sbml_decomp as sd

_OFFER = re.compile(r"(?:under \[(\w+)\] of|in) a reading: (.*)")
_LINE = re.compile(r'(?:"[^"]*"|\w+) = (?:"[^"]*"|false|\{.*?\}|\[.*?\])')
_MOST = 12  # lines of one kind for each model


def offered(finding: sd.Finding) -> Iterator[dict[str, Any]]:
    if found := _OFFER.search(finding.message):
        for line in map(tomllib.loads, _LINE.findall(found[2])):
            yield {found[1]: line} if found[1] else line


def _links(check: sd.Check) -> set[tuple[str, str]]:
    flows = check.table("flows")
    return set(zip(flows["donor"], flows["receiver"], strict=True))


def _fault(problem: sd.Problem, reading: dict[str, Any], finding: sd.Finding) -> str:
    try:
        check = sd.check(problem, reading=reading)
    except sd.RequestError as error:
        return f"{reading} is refused: {error}"
    for flow, rate in reading.get("flows", {}).items():
        donors, receivers = (re.findall(r"\w+", side) for side in flow.split(">"))
        flows = check.table("flows")
        flows = flows[flows["donor"].isin(donors) & flows["receiver"].isin(receivers)]
        if flows["inferred"].any() == (rate is False):
            return f"{reading} has no effect"
    return f"{reading} leaves the warning" * (
        finding.severity != "info" and finding in check.findings
    )


def faults(model: Any) -> tuple[int, list[str]]:
    """The number of lines that were tried, and what went wrong."""
    check = sd.check(problem := sd.Problem(model))
    offers: dict[str, list[tuple[dict[str, Any], sd.Finding]]] = {}
    for finding in check.findings:
        offers.setdefault(finding.code, []).extend((line, finding) for line in offered(finding))
    tried = [offer for own in offers.values() for offer in own[:_MOST]]
    found = [_fault(problem, *offer) for offer in tried]
    assert check.reading is not None
    edited = {key: each for key, each in check.reading.to_dict().items() if key != "found"}
    try:
        if odd := _links(sd.check(problem, reading=edited)) ^ _links(check):
            found.append(f"its own reading changes {sorted(odd)}")
    except sd.RequestError as error:
        found.append(f"its own reading is refused: {error}")
    return len(tried), list(filter(None, found))


def judge(case: corpus.Case, path: Path) -> dict[str, object]:
    try:
        lines, found = faults(path)
    except sd.DecompError:
        return {"eligible": False, "outcome": "refused"}
    outcome = "faulty" if found else "equal"
    return {"eligible": True, "outcome": outcome, "lines": lines, "detail": " | ".join(found)}


if __name__ == "__main__":
    corpus.main(judge, __doc__)
