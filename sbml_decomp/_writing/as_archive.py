"""A COMBINE archive: the augmented model, and SED-ML that plots each species by source."""

import io
import zipfile
from xml.sax.saxutils import quoteattr

from .._collections import grouped
from .._formulas.evaluate import Array
from .._formulas.expr import sym
from .._loading import xml
from .._loading.flatten import CORE
from .._loading.tracer_notes import Tracer
from .additions import Additions

_FORMATS = "http://identifiers.org/combine.specifications/"
_PARAMETERS = "/sbml:sbml/sbml:model/sbml:listOfParameters/sbml:parameter"
_MANIFEST = f"""<?xml version="1.0" encoding="UTF-8"?>
<omexManifest xmlns="{_FORMATS}omex-manifest">
  <content location="." format="{_FORMATS}omex"/>
  <content location="model.xml" format="{_FORMATS}sbml"/>
  <content location="substates.sedml" format="{_FORMATS}sed-ml" master="true"/>
</omexManifest>
"""
_SEDML = """<?xml version="1.0" encoding="UTF-8"?>
<sedML xmlns="http://sed-ml.org/sed-ml/level1/version3" xmlns:sbml="{core}" level="1" version="3">
<listOfSimulations>
<uniformTimeCourse id="course" initialTime="0" outputStartTime="{first!r}"
  outputEndTime="{end!r}"
  numberOfPoints="{steps}">
<algorithm kisaoID="KISAO:0000019"><listOfAlgorithmParameters>
<algorithmParameter kisaoID="KISAO:0000209" value="1e-9"/>
<algorithmParameter kisaoID="KISAO:0000211" value="{absolute!r}"/>
</listOfAlgorithmParameters></algorithm>
</uniformTimeCourse>
</listOfSimulations>
<listOfModels>
<model id="augmented" language="urn:sedml:language:sbml" source="model.xml"/>
</listOfModels>
<listOfTasks><task id="run" modelReference="augmented" simulationReference="course"/></listOfTasks>
<listOfDataGenerators>
{generators}
</listOfDataGenerators>
<listOfOutputs>
{plots}
</listOfOutputs>
</sedML>
"""


def _generator(name: str, title: str, reference: str) -> str:
    return (
        f'<dataGenerator id="{name}" name={quoteattr(title)}><listOfVariables>'
        f'<variable id="v_{name}" taskReference="run" {reference}/></listOfVariables>'
        f'<math xmlns="http://www.w3.org/1998/Math/MathML"><ci>v_{name}</ci></math></dataGenerator>'
    )


def to_archive(
    root: xml.Element, prefix: str, tracers: list[Tracer], times: Array, absolute: float
) -> bytes:
    # Tools disagree on whether SED-ML means a species' amount or its concentration.
    additions = Additions(root, prefix)
    amounts = {
        t: additions.named(f"amount_{t.id.removeprefix(prefix)}", sym(t.id)).value for t in tracers
    }
    sbml = xml.to_string(additions.document())
    generators = [_generator("clock", "time", 'symbol="urn:sedml:symbol:time"')]
    plots = []
    by_plot = grouped(tracers, lambda tracer: (tracer.moiety, tracer.species, tracer.role))
    for number, ((moiety, species, role), members) in enumerate(by_plot.items()):
        curves = ""
        for tracer in members:
            target = f"{_PARAMETERS}[@id='{amounts[tracer]}']"
            generators.append(_generator(f"d_{tracer.id}", tracer.source, f'target="{target}"'))
            curves += (
                f'<curve id="c_{tracer.id}" name={quoteattr(tracer.source)} logX="false" '
                f'logY="false" xDataReference="clock" yDataReference="d_{tracer.id}"/>'
            )
        title = quoteattr(f"{species} {role} by source (moiety {moiety})".strip())
        plots.append(
            f'<plot2D id="plot{number}" name={title}><listOfCurves>{curves}</listOfCurves></plot2D>'
        )
    sedml = _SEDML.format(
        core=CORE[1:-1],
        first=float(times[0]),
        end=float(times[-1]),
        steps=max(len(times) - 1, 1),
        absolute=absolute,
        generators="\n".join(generators),
        plots="\n".join(plots),
    )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in (
            ("manifest.xml", _MANIFEST),
            ("model.xml", sbml),
            ("substates.sedml", sedml),
        ):
            archive.writestr(name, text)
    return packed.getvalue()
