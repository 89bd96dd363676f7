"""Flawed SBML: what has one plain meaning is mended, and what has several is refused."""
