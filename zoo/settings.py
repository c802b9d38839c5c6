"""A detector's settings: listing them, and changing them with checks."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from data_prep.errors import InputError
from zoo.detector import Detector, Recipe

Parts = dict[str, dict[str, Any]]
"""Values by part ("view", "network", "decoder", "recipe"), then by name."""

_RECIPE_CODE = ("loss", "augment", "augment_batch", "solve", "simulate", "most_without_fetus")
_CLOSED_FORM_SETTINGS = ("simulated_share",)
"""A recipe's other settings are about gradient descent."""


def settings_by_part(detector: Detector) -> Parts:
    recipe = _field_values(detector.recipe, fitted=False)
    if detector.recipe.solve:
        recipe = {key: recipe[key] for key in _CLOSED_FORM_SETTINGS}
    return {
        "view": _field_values(detector.view, fitted=False),
        "network": plain(detector.network_settings),
        "decoder": _field_values(detector.decoder, fitted=False),
        "recipe": {key: value for key, value in recipe.items() if key not in _RECIPE_CODE},
    }


def fitted_by_part(detector: Detector) -> Parts:
    return {
        "view": _field_values(detector.view, fitted=True),
        "decoder": _field_values(detector.decoder, fitted=True),
    }


def settings_of(detector: Detector) -> dict[str, Any]:
    """Every setting with its value, as JSON data."""
    parts = settings_by_part(detector).values()
    return {key: value for part in parts for key, value in part.items()}


def with_settings(detector: Detector, settings: Mapping[str, Any]) -> Detector:
    """A copy with these settings. A name that several parts share is set in each."""
    known = settings_of(detector)
    for key in settings:
        if key not in known:
            raise InputError(
                f"{detector.name} has no setting {key!r}. It has: {', '.join(sorted(known))}."
            )
    return with_parts(
        detector,
        {
            part: {key: settings[key] for key in values if key in settings}
            for part, values in settings_by_part(detector).items()
        },
    )


def changed_setting(before: Detector, after: Detector, parts: Sequence[str]) -> str:
    """The first setting of these parts that differs, as key=value of `before`; empty if none."""
    old, new = settings_by_part(before), settings_by_part(after)
    changed = (f"{k}={v}" for part in parts for k, v in old[part].items() if new[part][k] != v)
    return next(changed, "")


def with_parts(detector: Detector, settings: Parts, fitted: Parts | None = None) -> Detector:
    """A copy with settings and fitted values, each given part by part."""
    changes: Parts = {}
    for part, current in settings_by_part(detector).items():
        declared = {} if part == "network" else _declared_types(getattr(detector, part))
        changes[part] = {
            key: _checked(key, plain(value), current[key], declared.get(key, ""))
            for key, value in settings.get(part, {}).items()
        } | {key: _frozen(value) for key, value in (fitted or {}).get(part, {}).items()}
    _check_sizes(detector, changes)
    recipe = replace(detector.recipe, **changes["recipe"])
    _check_recipe(recipe)
    return replace(
        detector,
        view=replace(detector.view, **changes["view"]),
        network_settings={**detector.network_settings, **changes["network"]},
        decoder=replace(detector.decoder, **changes["decoder"]),
        recipe=recipe,
    )


def plain(value: Any) -> Any:
    """`value` as the lists, dicts and scalars that JSON holds."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def _parse_value(text: str) -> Any:
    """What a command line leaves as text: True, None, or a list such as 16,32."""
    spelt = {"true": "true", "false": "false", "none": "null"}.get(text.lower(), text)
    for candidate in (spelt, f"[{text}]"):
        try:
            return json.loads(candidate)
        except ValueError:
            continue
    return text


def _field_values(part: Any, *, fitted: bool) -> dict[str, Any]:
    return {
        field.name: plain(getattr(part, field.name))
        for field in fields(part)
        if field.init and field.metadata.get("fitted", False) == fitted
    }


def _declared_types(part: Any) -> dict[str, str]:
    return {field.name: str(field.type) for field in fields(part)}


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _checked(key: str, value: Any, default: Any, declared: str = "") -> Any:
    """`value` as the kind of thing that the default is."""
    if isinstance(value, str) and not isinstance(default, str):
        value = _parse_value(value)
    if default is None or (value is None and "None" in declared):
        return _frozen(value)
    number = type(value) in (int, float) and math.isfinite(value)
    if isinstance(default, list):
        items = value if isinstance(value, list) else [value]
        return tuple(_checked(key, x, default[0] if default else None, declared) for x in items)
    if isinstance(default, bool):
        wanted = "true or false"
        if isinstance(value, bool):
            return value
    elif isinstance(default, float) or (isinstance(default, int) and "float" in declared):
        wanted = "a number"
        if number:
            return float(value)
    elif isinstance(default, int):
        wanted = "a whole number"
        if number and value == int(value):
            return int(value)
    else:
        wanted = "a word" if isinstance(default, str) else "a JSON object"
        if isinstance(value, type(default)):
            return value
        if isinstance(default, str) and number:
            return str(value)
    raise InputError(f"The setting {key} must be {wanted}, such as {default!r}, not {value!r}.")


def _check_sizes(detector: Detector, changes: Parts) -> None:
    """What holds for any model. Views and decoders check the rest for themselves."""
    for part in ("view", "network"):
        defaults = settings_by_part(detector)[part]
        for key, value in changes[part].items():
            if type(value) not in (int, float) or type(defaults[key]) not in (int, float):
                continue
            if value < 0 <= defaults[key]:
                raise InputError(f"The setting {key} cannot be negative, as {value} is.")
    if (block_s := changes["view"].get("block_s", 2)) < 2:
        raise InputError(f"The setting block_s must be at least 2, not {block_s}.")


def _check_recipe(recipe: Recipe) -> None:
    least = 0 if recipe.solve else 1
    ranges = {
        "steps": (least, math.inf),
        "quick_steps": (least, math.inf),
        "batch_size": (least, math.inf),
        "shuffle_examples": (least, math.inf),
        "example_reuse": (1, math.inf),
        "pretrain_steps": (0, math.inf),
        "learning_rate": (0, math.inf),
        "simulated_share": (0, 1),
        "validation_share": (0, 0.9),
    }
    for key, (low, high) in ranges.items():
        if not low <= (value := getattr(recipe, key)) <= high:
            allowed = f"at least {low}" if high == math.inf else f"from {low} to {high}"
            raise InputError(f"The setting {key} must be {allowed}, not {value}.")
