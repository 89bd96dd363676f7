"""What the file says about each species: annotations, formulas, names and implicit partners."""
