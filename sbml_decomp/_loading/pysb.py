"""PySB models. The SBML is built from the generated network, which keeps rule directions apart."""

import contextlib
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

from .._errors import InputError
from .._formulas.expr import TIME, Expr, add, mul, num, power, sym
from .._formulas.printing import to_mathml
from .flatten import CORE, fresh_id
from .pysb_network import generated, place_of, require_tools

Counts = dict[str, dict[str, float]]


def run_script(text: str, path: Path) -> Any:
    """Run the script as an import would, so that its `__main__` block stays idle."""
    require_tools()
    import pysb
    from pysb.core import SelfExporter

    kept = {key: getattr(SelfExporter, key) for key in _EXPORTER_STATE}
    module = type(sys)("sbml_decomp_pysb_script")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.resolve().parent))
    SelfExporter.default_model = SelfExporter.target_globals = SelfExporter.target_module = None
    SelfExporter.do_export = True
    try:
        with contextlib.redirect_stdout(sys.stderr):
            exec(compile(text, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"the script fails ({type(error).__name__}: {error}). Mend it.") from None
    finally:
        sys.path.remove(str(path.resolve().parent))
        del sys.modules[module.__name__]
        for key, value in kept.items():
            setattr(SelfExporter, key, value)
    if not isinstance(getattr(module, "model", None), pysb.Model):
        raise InputError("the script defines no PySB model named `model`. Call Model() in it.")
    return module.model


_EXPORTER_STATE = ("default_model", "target_globals", "target_module", "do_export")


def _readable(species: Any) -> str:
    """`L(b=1) % R(b=1, state='on')` becomes `L_R_on`."""
    words = []
    for part in species.monomer_patterns:
        words.append(part.monomer.name)
        for condition in part.site_conditions.values():
            state = condition[0] if isinstance(condition, tuple) else condition
            words += [state] if isinstance(state, str) else []
    places = (each.compartment for each in (species, *species.monomer_patterns))
    words += list(dict.fromkeys(place.name for place in places if place is not None))
    return re.sub(r"\W+", "_", "_".join(words), flags=re.ASCII)


def _monomers(model: Any, ids: list[str]) -> Counts:
    """Each monomer's count in each species, except for monomers that a rule turns into others."""
    content = [Counter(part.monomer.name for part in s.monomer_patterns) for s in model.species]
    transmuted: set[str] = set()
    for reaction in model.reactions:
        before, after = (
            sum((content[i] for i in reaction[side]), Counter[str]())
            for side in ("reactants", "products")
        )
        if before - after and after - before:
            transmuted.update(before - after, after - before)
    return {
        monomer.name: {
            ids[i]: float(n[monomer.name]) for i, n in enumerate(content) if n[monomer.name]
        }
        for monomer in model.monomers
        if monomer.name not in transmuted
    }


def _references(tag: str, members: tuple[int, ...], ids: list[str]) -> str:
    parts = "".join(
        f'<speciesReference species="{ids[i]}" stoichiometry="{count}" constant="true"/>'
        for i, count in Counter(members).items()
    )
    return f"<{tag}>{parts}</{tag}>"


def _reaction(name: str, reaction: dict[str, Any], rate: Expr, ids: list[str]) -> str:
    members = {ids[i] for i in (*reaction["reactants"], *reaction["products"])}
    modifiers = "".join(
        f'<modifierSpeciesReference species="{species}"/>'
        for species in sorted(rate.symbols.intersection(ids) - members)
    )
    return (
        f'<reaction id="{name}" reversible="false">'
        + _references("listOfReactants", reaction["reactants"], ids)
        + _references("listOfProducts", reaction["products"], ids)
        + f"<listOfModifiers>{modifiers}</listOfModifiers>"
        + f"<kineticLaw>{to_mathml(rate)}</kineticLaw></reaction>"
    )


def _free_forms(model: Any, ids: list[str]) -> dict[str, str]:
    by_size = sorted(
        zip(model.species, ids, strict=True), key=lambda pair: -len(pair[0].monomer_patterns)
    )
    return {
        part.monomer.name: name for species, name in by_size for part in species.monomer_patterns
    }


def convert(written: Any) -> tuple[str, Counts, Counts, dict[str, str]]:
    """SBML, each monomer's weights, each observable's weights, and each monomer's free form."""
    from .._formulas.symbolic import from_sympy

    model, exponents = generated(written)
    parameters = [*written.parameters, *model._derived_parameters]
    expressions = [e for e in (*model.expressions, *model._derived_expressions) if not e.is_local]
    taken = {each.name for each in (*parameters, *expressions, *model.observables)}
    ids = [fresh_id(_readable(species), taken) for species in model.species]
    places = {each.name: fresh_id(each.name, taken) for each in model.compartments}
    places = places or {"": fresh_id("cell", taken)}

    def symbol(node: Any) -> Expr:
        if node.name == "time" and "time" not in taken:
            return TIME
        return sym(ids[int(node.name[3:])] if re.fullmatch(r"__s\d+", node.name) else node.name)

    observables = {
        each.name: {ids[i]: float(n) for i, n in zip(each.species, each.coefficients, strict=True)}
        for each in model.observables
    }
    rules = {name: add(*[num(n) * sym(s) for s, n in o.items()]) for name, o in observables.items()}
    rules |= {each.name: from_sympy(each.expr, symbol) for each in expressions}
    initials = {model.get_species_index(each.pattern): each for each in model.initials}
    starts = {ids[i]: each.value.name for i, each in initials.items()}
    starts |= {places[c.name]: c.size.name for c in written.compartments if c.size is not None}
    lists = {
        "Compartments": [
            f'<compartment id="{place}" size="1" constant="true"/>' for place in places.values()
        ],
        "Species": [
            f'<species id="{name}" name={quoteattr(str(species))} '
            f'compartment="{places[place_of(species)]}" '
            'initialAmount="0" hasOnlySubstanceUnits="true" constant="false" '
            f'boundaryCondition="{str(i in initials and initials[i].fixed).lower()}"/>'
            for i, (name, species) in enumerate(zip(ids, model.species, strict=True))
        ],
        "Parameters": [
            *(
                f'<parameter id="{p.name}" value="{float(p.value)!r}" constant="true"/>'
                for p in parameters
            ),
            *(f'<parameter id="{name}" constant="false"/>' for name in rules),
        ],
        "InitialAssignments": [
            f'<initialAssignment symbol="{name}">{to_mathml(sym(value))}</initialAssignment>'
            for name, value in starts.items()
        ],
        "Rules": [
            f'<assignmentRule variable="{name}">{to_mathml(formula)}</assignmentRule>'
            for name, formula in rules.items()
        ],
        "Reactions": [
            _reaction(
                fresh_id(each["rule"][0] + "_reverse" * each["reverse"][0], taken),
                each,
                mul(
                    from_sympy(each["rate"], symbol),
                    *(power(sym(places[place]), num(n)) for place, n in by_place.items()),
                ),
                ids,
            )
            for each, by_place in zip(model.reactions, exponents, strict=True)
        ],
    }
    body = "".join(f"<listOf{tag}>{''.join(parts)}</listOf{tag}>" for tag, parts in lists.items())
    name = quoteattr(str(model.name).replace("sbml_decomp_pysb_script", "PySB model"))
    text = (
        f'<sbml xmlns="{CORE[1:-1]}" level="3" version="2">'
        f'<model id="{fresh_id("pysb_model", taken)}" name={name}>{body}</model></sbml>'
    )
    return text, _monomers(model, ids), observables, _free_forms(model, ids)
