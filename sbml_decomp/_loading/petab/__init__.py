"""PEtab problems, versions 1 and 2: the model with its fitted values, under one condition."""

from .opening import open_problem
from .yaml_file import is_problem, problem_beside

__all__ = ["is_problem", "open_problem", "problem_beside"]
