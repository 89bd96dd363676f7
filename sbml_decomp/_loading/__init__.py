"""Step 1: a file or an object becomes one flat SBML model."""
