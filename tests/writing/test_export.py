"""Augmented models, loaded by themselves in Tellurium and COPASI."""

from pathlib import Path

import libsbml
import numpy as np
import pytest
import tellurium as te
from helpers import assert_close, cli, column, share, tight_run, to_sbml

import sbml_decomp as sd

HARD = {
    "measured_events": """A => B; A; B => ; B/3; A = 1; B = 2
        E: at 1 after time >= 1.1: A = A + 2;  F: at time >= 3.1: B = B + A, A = 0""",
    "volumes_as_weights": """C1' = Q*(C2 - C1)/V1; C2' = Q*(C1 - C2)/V2
        Q = 4; V1 = 9; V2 = 25; C1 = 2; C2 = 1""",
    "pulses": "=> A; 100*(floor(time/10 - 0.5) - floor(time/10 - 0.501)); A => ; A/9; A = 1",
    "dimers": "2 M -> D; M^2 - D; D => ; 1 - exp(-D); => M; 1; M = 3; D = 0",
}
MODELS = {name: sd.example(name) for name in sd.examples()} | HARD
END, POINTS = 20, 42


def errors(sbml):
    document = libsbml.readSBMLFromString(sbml)
    document.checkConsistency()
    found = map(document.getError, range(document.getNumErrors()))
    return [each.getMessage() for each in found if each.getSeverity() >= libsbml.LIBSBML_SEV_ERROR]


def assert_same_substates(values, tracers, result, tolerance=1e-6):
    assert len(tracers)
    for tracer in tracers.itertuples():
        wanted = share(result, tracer.species, tracer.source, moiety=tracer.moiety)
        peak = column(result.to_frame(), species=tracer.species, moiety=tracer.moiety).max()
        np.testing.assert_allclose(values[tracer.id], wanted, rtol=0, atol=tolerance * peak)


@pytest.mark.parametrize("name", MODELS)
def test_valid_and_the_same_in_tellurium(name):
    augmented, result = sd.augment(MODELS[name]), sd.decompose(MODELS[name], end=END, points=POINTS)
    assert errors(augmented.to_sbml()) == []
    for runner in (te.loadSBMLModel(augmented.to_sbml()), te.loada(augmented.to_antimony())):
        values = tight_run(runner, list(augmented.tracers["id"]), END, POINTS, 1e-13)
        assert_same_substates(values, augmented.tracers, result)


@pytest.mark.parametrize(
    "name", [*sd.examples(), "measured_events", "volumes_as_weights", "dimers"]
)
def test_the_same_in_copasi(name):
    import basico

    augmented = sd.augment(MODELS[name])
    model = basico.import_sbml(augmented.to_sbml())
    table = basico.run_time_course(
        duration=END,
        intervals=POINTS - 1,
        r_tol=1e-10,
        a_tol=1e-14,
        use_sbml_id=True,
        use_numbers=True,
        model=model,
    )
    per_amount = model.getModel().getQuantity2NumberFactor()
    result = sd.decompose(MODELS[name], end=END, points=POINTS)
    assert_same_substates(table / per_amount, augmented.tracers, result)
    basico.remove_datamodel(model)


@pytest.mark.parametrize("name", sd.examples())
def test_the_original_is_unchanged_and_equals_its_sbml_twin(name):
    original = te.loada(sd.example(name).read_text())
    names = original.getFloatingSpeciesIds()
    wanted = tight_run(original, names, END, POINTS)
    for sbml in (sd.augment(sd.example(name)).to_sbml(), sd.example(f"{name}.xml").read_text()):
        for species, values in tight_run(te.loadSBMLModel(sbml), names, END, POINTS).items():
            assert_close(values, wanted[species], 1e-8)


@pytest.mark.parametrize(
    ("name", "values"),
    [("oral_pk", {"oral_dose": 7, "CL": 9, "t_iv": 2.2}), ("volumes_as_weights", {"V1": 2})],
)
def test_it_follows_parameters_changed_in_tellurium(name, values):
    augmented = sd.augment(MODELS[name])
    runner = augmented.to_tellurium()
    for key, value in values.items():
        runner[key] = value
    runner.reset()
    found = tight_run(runner, list(augmented.tracers["id"]), END, POINTS)
    assert_same_substates(
        found, augmented.tracers, sd.decompose(MODELS[name], set=values, end=END, points=POINTS)
    )


def test_every_analysis_can_be_exported():
    model, route = sd.example("pbpk"), "initial:Gut > Gut > Liver > Bile"
    status = cli(
        *(
            "augment",
            model,
            "-o",
            "all.xml",
            "--path",
            route,
            "--fate",
            "--age",
            "--exposure",
            "--through",
            "Liver",
        ),
        *(
            "--from",
            "Gut",
            "--to",
            "Blood",
            "--kind",
            "cycling",
            "--method",
            "formula",
            "--routes",
            "initial:Gut",
            "--label",
            "Blood@3",
        ),
    ).status
    assert (status, errors(Path("all.xml").read_text())) == (0, [])
    tracers = sd.tracers("all.xml").query("source == 'initial:Gut'")
    values = tight_run(te.loadSBMLModel("all.xml"), list(tracers["id"]), END, POINTS)

    def exported(role, species=""):
        (name,) = tracers.query("role == @role and species == @species")["id"]
        return values[name]

    options = {"end": END, "points": POINTS, "source": "initial:Gut", "label": "Blood@3"}
    assert_close(
        exported("path 1 step 3", "Bile"),
        column(sd.path(model, route, **options).to_frame(), step=3),
    )
    assert_close(
        exported("gone by output:urine"),
        column(sd.fate(model, **options).to_frame(), exit="output:urine"),
    )
    assert_close(
        exported("AUC", "Blood"),
        column(sd.exposure(model, **options).to_frame(), "auc", species="Blood"),
    )
    ages = column(sd.age(model, **options).to_frame(), "mean_age", species="Bile")
    assert_close(exported("age", "Bile")[1:] / exported("substate", "Bile")[1:], ages[1:])
    pools = sd.passes(model, "Liver", **options).table("pools")
    assert_close(exported("pass 2", "Blood"), column(pools, species="Blood", **{"pass": "2"}))
    cycling = sd.diact(model, "Gut", "Blood", kind="cycling", method="formula", **options)
    assert_close(exported("cycling from Gut", "Blood"), column(cycling.to_frame(), "storage"))


@pytest.mark.parametrize("extension", ["xml", "ant", "omex"])
def test_an_augmented_model_stands_for_its_original(extension):
    augmented = sd.augment(HARD["measured_events"], end=END, points=POINTS)
    augmented.save(f"a.{extension}")
    assert sd.tracers(f"a.{extension}").equals(augmented.tracers)
    wanted = sd.decompose(HARD["measured_events"], end=END, points=POINTS).to_frame()
    for model in (f"a.{extension}", augmented.to_tellurium()):
        found = sd.decompose(model, end=END, points=POINTS).to_frame()
        assert found.iloc[:, :4].equals(wanted.iloc[:, :4])
        assert_close(found["amount"], wanted["amount"])


def test_a_later_format_is_refused():
    sbml = (
        sd.augment(sd.example("sirs")).to_sbml().replace('format" value="1"', 'format" value="2"')
    )
    with pytest.raises(sd.InputError, match="Upgrade"):
        sd.check(sbml)


def test_the_archive_runs_in_tellurium():
    from tellurium.sedml.tesedml import executeCombineArchive

    augmented = sd.augment(sd.example("oral_pk"), end=END, points=POINTS)
    augmented.save("a.omex")
    Path("unpacked").mkdir()
    (outputs,) = executeCombineArchive(
        "a.omex", workingDir="unpacked", createOutputs=False
    ).values()
    values = {name[2:]: np.ravel(data) for name, data in outputs["dataGenerators"].items()}
    assert_same_substates(
        values, augmented.tracers, sd.decompose(sd.example("oral_pk"), end=END, points=POINTS)
    )


def test_annotations_and_awkward_names_survive():
    name = '=1+1 <b>"x"</b>\n; k = 9 // \\'
    document = libsbml.readSBMLFromString(
        to_sbml(
            "A => B; ((a^b)^c)*d*e*f*A/64; a = 2; b = 3; c = 2; d = 1; e = 2; f = 0.5; A = 1; B = 0"
        )
    )
    model = document.getModel()
    model.setName(name)
    model.getSpecies("A").setName(name)
    model.getSpecies("A").setAnnotation('<mine xmlns="urn:mine">kept</mine>')
    sbml = libsbml.writeSBMLToString(document)
    for old, new in zip("adefB", ("unit", "at", "at_", "gamma", "after"), strict=True):
        sbml = sbml.replace(f'"{old}"', f'"{new}"').replace(f"> {old} <", f"> {new} <")
    augmented = sd.augment(sbml)
    written = libsbml.readSBMLFromString(augmented.to_sbml())
    assert written.getModel().getSpecies("A").getName() == name.replace("\n", " ")
    assert ">kept<" in augmented.to_sbml()
    found = tight_run(te.loada(augmented.to_antimony()), ["sd__A_from_initial_A"], 5, 11)
    assert_close(found["sd__A_from_initial_A"], np.exp(-np.linspace(0, 5, 11)))


def test_a_models_conversion_factor_does_not_apply_twice():
    sbml = to_sbml("A => B; A; A = 1; B = 0; f = 3").replace(
        "<model ", '<model conversionFactor="f" '
    )
    found = tight_run(te.loadSBMLModel(sd.augment(sbml).to_sbml()), ["sd__A_from_initial_A"], 1, 2)
    assert_close(found["sd__A_from_initial_A"], [1, np.exp(-3)])


def test_antimony_that_reads_back_differently_is_refused(monkeypatch):
    from sbml_decomp._loading import antimony

    honest = antimony.from_sbml
    monkeypatch.setattr(antimony, "from_sbml", lambda sbml: honest(sbml).replace("nu*R", "mu*R"))
    with pytest.raises(sd.UnsupportedError, match=r"\.xml"):
        sd.augment(sd.example("sirs")).to_antimony()
