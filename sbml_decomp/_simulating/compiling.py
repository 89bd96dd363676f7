"""Handing a document to roadrunner."""

import re
from enum import Enum, auto
from typing import Any

import roadrunner

from .. import _progress
from .._errors import UnsupportedError
from .._loading import xml
from .._loading.model import Model
from .._writing.streamlined import streamlined


class Settable(Enum):
    """What can be given other values before a run. The less, the faster it compiles and runs."""

    NOTHING = auto()
    STATES = auto()  # and what has been added to the model
    CONSTANTS = auto()  # too


def cause_of(error: Exception) -> str:
    """roadrunner's message, without the place in its own source."""
    return " ".join(re.split(r", at [\w:*& ]+\(|; In virtual", str(error))[0].split())[:300]


def compiled(root: xml.Element, model: Model, settable: Settable) -> Any:
    text = xml.to_string(root if settable is Settable.CONSTANTS else streamlined(root, model))
    options = roadrunner.LoadSBMLOptions()
    options.readOnly = settable is Settable.NOTHING
    options.recompile = True  # keeps our models out of the cache that the user's models share
    options.mutableInitialConditions = False
    options.loadFlags |= options.NO_DEFAULT_SELECTIONS | options.NO_DEFAULT_STEADY_STATE_SELECTIONS
    options.conservedMoieties = False
    runner = roadrunner.RoadRunner()
    try:
        with _progress.uninterruptible():
            runner._load(text, options)  # load() would add a class attribute for every id
    except RuntimeError as error:
        raise UnsupportedError(
            f"roadrunner cannot load it ({cause_of(error)}). Rewrite that part of the model."
        ) from None
    return runner
