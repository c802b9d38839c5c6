"""What the generator needs to know of a model's own C stages."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from types import ModuleType
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.views.base import View
from export.tflite_file import TfliteFile
from zoo.decoders.base import Decoder

Constants = dict[str, Any]
"""A number becomes the macro FZ_NAME; an array becomes the floats fz_name, with FZ_NAME_COUNT."""


@dataclass(frozen=True)
class CPort:
    folder: str
    """In the library. Its files implement src/fz_pipeline_api.h."""
    view: type[View]
    decoder: type[Decoder]
    constants: Callable[[TfliteFile], Constants]
    """Beside its own, they give LEADS, the whitener's PREDICTION_ORDER and PAST_WEIGHTS, and three
    sizes: MOST_FETAL and MOST_MATERNAL, the most beats that become final at once, and
    MOST_READINGS, the most beats of one heart that wait for their rate to be sent.
    """


def from_module(module: ModuleType, prefix: str, names: str) -> Constants:
    return {prefix + name: getattr(module, name) for name in names.split()}


def from_settings(part: View | Decoder, prefix: str, names: str) -> Constants:
    """The manifest's values, as the type of each default: a file is not trusted to hold numbers."""
    defaults, values = {field.name: field.default for field in fields(part)}, {}
    for name in names.split():
        value, default = getattr(part, name), defaults[name]
        try:
            numbers = np.array(value, float).reshape(np.array(default).shape)
            whole = isinstance(default, int)
            values[prefix + name.upper()] = int(numbers) if whole else numbers.tolist()
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"The model's setting {name} is {value!r}, where it should be like "
                f"{default!r}. Train or export the model again."
            ) from None
    return values
