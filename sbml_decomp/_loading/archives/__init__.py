"""COMBINE archives and SED-ML: the model, and the simulation that they ask for."""
