"""Redraw the paper's SIRS and Hippe figures: python docs/paper_figures.py [FOLDER]"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import sbml_decomp as sd

COLOURS = ("#332288", "#CC6677", "#117733", "#88CCEE", "#999933", "#AA4499")


def draw(ax, title, curves):
    for number, (label, values) in enumerate(curves.items()):
        style = {"color": COLOURS[number % 6], "linestyle": "--" if number >= 6 else "-"}
        ax.plot(values["time"], values, label=label, **style)
    ax.set(title=title, xlabel="time")
    ax.legend(fontsize="small", frameon=False)


def by_species(array):
    return {name: array.sel(species=name) for name in array["species"].values}


def by_pair(array, sources):
    return {
        f"{name} from {source}": values
        for source in sources
        for name, values in by_species(array.sel(source=source)).items()
    }


def step(result, number, quantity):
    steps = result.to_frame()
    return steps[steps["step"] == number].set_index("time")[quantity].to_xarray()


def sirs_figure():
    model, options = sd.example("sirs"), {"end": 500, "points": 501}
    system = sd.decompose(model, **options).system()
    parts = system.substates()
    figure = Figure(figsize=(16, 8), layout="constrained")
    axes = iter(figure.subplots(2, 4).flat)
    draw(
        next(axes),
        "Initial populations",
        by_species(system.substates("kind").sel(source="initial")),
    )
    draw(next(axes), "States", by_species(system.storage()))
    draw(next(axes), "Initial substates", by_pair(parts, ["initial:S", "initial:I", "initial:R"]))
    draw(next(axes), "Substates", by_pair(parts, ["input:birth"]))

    third = "input:birth > S > I > R > S > I > R > S > I"
    path = sd.path(model, third, **options)
    infected = {f"infection {n + 1}": step(path, 2 + 3 * n, "amount") for n in range(3)}
    infected["their sum"] = sum(infected.values())
    infected["all from births"] = parts.sel(species="I", source="input:birth")
    draw(next(axes), "Transient storages in I", infected)
    exits = ("output:killed", "output:death_I")
    deaths = {e: step(sd.path(model, f"{third} > {e}", **options), 8, "outflow") for e in exits}
    draw(next(axes), "Deaths in the third infection", deaths)

    indirect = sd.diact(model, "S", "R", kind="indirect", method="formula", **options)
    stored = {of: indirect.composite(of).storage.squeeze() for of in ("input", "initial")}
    draw(next(axes), "Indirect storage from S to R", stored | {"both": sum(stored.values())})
    draw(next(axes), "Residence times", by_species(system.residence_time()))
    return figure


def hippe_figure():
    model, options = sd.example("hippe_periodic"), {"end": 15, "points": 301}
    system = sd.decompose(model, **options).system()
    figure = Figure(figsize=(14, 4.2), layout="constrained")
    axes = iter(figure.subplots(1, 3))
    draw(next(axes), "Substorages", by_pair(system.substates(), ["input:z1", "input:z2"]))
    draw(next(axes), "Inward subthroughflows", by_pair(system.inflow(), ["input:z1", "input:z2"]))
    cycling = sd.diact(model, kind="cycling", **options).to_xarray().sum("source")
    curves = {
        f"{quantity} at {name}": cycling[quantity].sel(donor=name, receiver=name)
        for quantity in ("flow", "storage")
        for name in system.species
    }
    draw(next(axes), "Cycling flows and storages, along paths", curves)
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else ".")
    folder.mkdir(parents=True, exist_ok=True)
    sirs_figure().savefig(folder / "paper_sirs.png", dpi=85)
    hippe_figure().savefig(folder / "paper_hippe.png", dpi=85)
