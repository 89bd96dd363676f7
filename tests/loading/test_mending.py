"""Flawed SBML. A => 2 B at the rate k*[A] in a volume of 2, so that A is 10*exp(-t/2)."""

import re
from pathlib import Path

import libsbml
import numpy as np
import pytest
import roadrunner
from helpers import assert_close, assert_refused, cli, codes, column, tight_run

import sbml_decomp as sd


def math(formula):
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula))
    return " ".join(text.partition("?>")[2].split())


FLAGS = 'hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"'
SOUND = f"""
<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
<model id="m">
<listOfUnitDefinitions><unitDefinition id="u"><listOfUnits>
<unit kind="litre" exponent="1" scale="0" multiplier="1"/>
</listOfUnits></unitDefinition></listOfUnitDefinitions>
<listOfCompartments><compartment id="c" size="2" units="u" constant="true"/></listOfCompartments>
<listOfSpecies>
<species id="A" compartment="c" initialAmount="10" {FLAGS}/>
<species id="B" compartment="c" initialAmount="1" {FLAGS}/>
</listOfSpecies>
<listOfParameters><parameter id="k" value="1" constant="true"/></listOfParameters>
<!--rules-->
<listOfReactions><reaction id="r" reversible="false">
<listOfReactants><speciesReference species="A" stoichiometry="1" constant="true"/></listOfReactants>
<listOfProducts><speciesReference species="B" stoichiometry="2" constant="true"/></listOfProducts>
<kineticLaw>{math("k*A")}</kineticLaw></reaction></listOfReactions>
<!--events-->
</model></sbml>"""
VERSION_1 = [("version2", "version1"), ('version="2"', 'version="1"')]
LEVEL_2 = [
    ('level3/version2/core" level="3" version="2"', 'level2/version4" level="2" version="4"'),
    (r'(stoichiometry="\d") constant="true"', r"\1"),
]


def without(*keys):
    return [(f' {key}="[^"]*"', "") for key in keys]


def rules(*given, kind="assignmentRule"):
    listed = "".join(f"<{kind} {keys}>{math(formula)}</{kind}>" for keys, formula in given)
    return ("<!--rules-->", f"<listOfRules>{listed}</listOfRules>")


def events(*triggers, value="A + 1", delay=""):
    listed = "".join(
        f"""<event id="e{number}" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true">{math(trigger)}</trigger>
        {delay and f"<delay>{math(delay)}</delay>"}<listOfEventAssignments>
        <eventAssignment variable="A">{math(value)}</eventAssignment>
        </listOfEventAssignments></event>"""
        for number, trigger in enumerate(triggers)
    )
    return ("<!--events-->", f"<listOfEvents>{listed}</listOfEvents>")


def written(changes, name="m.xml"):
    text = SOUND
    for pattern, new in changes:
        text, count = re.subn(pattern, new, text)
        assert count, pattern
    Path(name).write_text(text)
    return name


FBC = 'xmlns:fbc="http://www.sbml.org/sbml/level3/version1/fbc/version2" fbc:required="false"'
EVENT_FLAGS = without("useValuesFromTriggerTime", "initialValue", "persistent")
NO_K = ('<parameter id="k"[^>]*>', '<parameter id="other" value="1" constant="true"/>')
# What the sound model has, and then the flaw.
HARMLESS = {
    "flags": ([], without("reversible", "constant", "boundaryCondition")),
    "no_fast": ([], VERSION_1),
    "fast": ([], [("reversible=", 'fast="false" reversible=')]),
    "capitals": ([], [('"true"', '"True"'), ('"false"', '"False"')]),
    "empty_lists": ([], [*VERSION_1, ("<!--rules-->", "<listOfRules> </listOfRules>")]),
    "level_2": ([], [*LEVEL_2, ("<kineticLaw>", "<listOfModifiers/><kineticLaw>")]),
    "units": ([], [*without("exponent", "scale", "multiplier"), ("litre", "liter")]),
    "unknown_unit": ([], [('units="u"', 'units="mL/kg"')]),
    "strict": ([], [("<sbml ", f"<sbml {FBC} "), ("<model ", '<model fbc:strict="true" ')]),
    "model_id": ([], [('id="m"', 'id="my model"')]),
    "ones_left_out": ([], [(' stoichiometry="1"', "")]),
    "unit_volume": ([('size="2"', 'size="1"')], without("hasOnlySubstanceUnits")),
    "unread": ([], [('(id="B".*) hasOnlySubstanceUnits="false"', r"\1")]),
    "twice": ([], [('initialAmount="10"', 'initialAmount="10" initialConcentration="5"')]),
    "undeclared": ([], [NO_K, rules(('id="k" variable="k"', "other"))]),
    "constant_with_rule": ([], [('value="1"', 'value="7"'), rules(('variable="k"', "1"))]),
    "modifier": (
        [],
        [
            (
                "<kineticLaw>",
                '<listOfModifiers><modifierSpeciesReference species="k"/></listOfModifiers>'
                "<kineticLaw>",
            )
        ],
    ),
    "unlisted": ([("<listOfProducts>.*", ""), ("<ci> k </ci>", "<ci> B </ci>")], []),
    "idle_event": (
        [],
        [
            events("time > 1"),
            *LEVEL_2,
            *EVENT_FLAGS,
            ("<eventAssignment .*", ""),
        ],
    ),
    "event": ([events("time > 0.7")], EVENT_FLAGS),
    "delayed_event": ([events("time > 0.7", value="3*k", delay="0.2")], EVENT_FLAGS[:2]),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_a_harmless_flaw_gets_one_note_and_a_valid_export(name):
    sound, flaw = HARMLESS[name]
    runner = roadrunner.RoadRunner(Path(written(sound)).read_text().strip())
    wanted = tight_run(runner, ["A"], 2, 5)["A"]
    result = sd.decompose(written(sound + flaw), end=2, points=5)
    assert_close(column(result.to_frame(), species="A"), wanted)
    assert [f.severity for f in result.findings if f.code == "mended-sbml"] == ["info"]
    export = libsbml.readSBMLFromString(sd.augment("m.xml", end=2).to_sbml())
    export.checkConsistency()
    errors = map(export.getError, range(export.getNumErrors()))
    assert [e.getMessage() for e in errors if e.getSeverity() >= libsbml.LIBSBML_SEV_ERROR] == []


@pytest.mark.parametrize("changes", [[], LEVEL_2, [("<!--rules-->", "<listOfRules/>")]])
def test_sound_sbml_gets_no_note(changes):
    assert "mended-sbml" not in codes(sd.decompose(written(changes), end=1))


# The flaw, what marks its line, and words of the fix.
OPEN = {
    "amount_or_not": (without("hasOnlySubstanceUnits"), 'id="A"', 'hasOnlySubstanceUnits="true"'),
    "growing_volume": (
        [
            *without("hasOnlySubstanceUnits"),
            ('size="2"', 'size="1"'),
            rules(('variable="c"', "1"), kind="rateRule"),
        ],
        'id="A"',
        "hasOnlySubstanceUnits",
    ),
    "rule_or_reaction": (
        [*without("boundaryCondition"), rules(('variable="B"', "1"))],
        'id="B"',
        'boundaryCondition="true"',
    ),
    "lost_count": ([(' stoichiometry="2"', "")], 'species="B"', "stoichiometry="),
    "constraint": (
        [*without("constant"), rules(("", "k - 3"), kind="algebraicRule")],
        'id="k"',
        'constant="false"',
    ),
    "two_rules": ([rules(*[('variable="k"', n) for n in "12"])], "<listOfRules", "Remove one"),
    "two_starts": (
        [('initialAmount="10"', 'initialAmount="10" initialConcentration="10"')],
        'id="A"',
        "Remove one",
    ),
    "at_the_start": ([events("time >= 0"), *EVENT_FLAGS], "<trigger", 'initialValue="true"'),
    "late_values": ([events("time > 1", delay="1"), EVENT_FLAGS[0]], "<event ", "useValuesFrom"),
    "at_once": ([events("time > 1", "time > 1"), EVENT_FLAGS[0]], "<event ", "useValuesFrom"),
    "withdrawn": ([events("A < 2", delay="1"), EVENT_FLAGS[2]], "<trigger", 'persistent="true"'),
    "unknown_attribute": (
        [*without("reversible"), ('id="B"', 'id="B" initalAmount="3"')],
        'id="B"',
        "initalAmount",
    ),
    "unknown_in_level_2": ([*LEVEL_2, ('id="k"', 'id="k" vaule="3"')], 'id="k"', "vaule"),
}


@pytest.mark.parametrize("name", OPEN)
def test_a_flaw_that_leaves_the_meaning_open_is_refused_with_its_line(name):
    changes, mark, fix = OPEN[name]
    line = Path(written(changes)).read_text().partition(mark)[0].count("\n") + 1
    run = cli("run", "m.xml")
    assert_refused(run, "m.xml", fix)
    assert re.search(r"line (\d+)", run.err)[1] == str(line)


def test_an_imported_file_is_mended_too():
    written(without("reversible"), "part.xml")
    Path("top.ant").write_text('import "part.xml"\nmodel *top()\n q: m()\nend')
    result = sd.decompose("top.ant", end=2)
    assert_close(column(result.to_frame(), species="q_A"), 10 * np.exp(-result.time / 2))
    assert any("line 15 of part.xml" in finding.message for finding in result.findings)
    written(without("hasOnlySubstanceUnits"), "part.xml")
    assert_refused(cli("run", "top.ant"), "part.xml", "line 10")
