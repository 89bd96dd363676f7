"""Example models, in Antimony with an SBML twin. `sbml_decomp.examples()` lists them."""
