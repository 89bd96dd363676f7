"""Where each atom goes: the maps of a reading, held against the model."""
