"""Write the settings of a study file as a JSON Schema for editors and as a table for the docs.

Both follow from the settings' declarations. Run `python -m tools.settings` to regenerate them.
"""

import json
import re
from pathlib import Path
from typing import Any

from sfgof.core.distributions import Inefficiency
from sfgof.extensions.models import spellings
from sfgof.pipeline.study.cells import CELL_SETTINGS
from sfgof.pipeline.study.declarations import BOOLEAN, NAME, AllowedValues, Setting
from sfgof.pipeline.study.settings import MAX_LIST_LENGTH, SETTINGS

ROOT = Path(__file__).parents[1]
SCHEMA, PAGE = ROOT / "workflow" / "schemas" / "config.schema.json", ROOT / "docs" / "settings.md"

Schema = dict[str, Any]

_NUMBER_WITH_UNDERSCORES = r"^\d+(_\d+)+(\.\d*)?$"  # such as 10_000, which is text to YAML
_MODELS = {
    "null_model": spellings(Inefficiency),
    "alternative": ["null_model", *spellings(Inefficiency)],
}


def schema() -> Schema:
    """Return the schema of a study file. It checks each value alone, and not their combination."""
    definitions = {key: _setting_schema(key, setting) for key, setting in SETTINGS.items()}
    in_experiment = [key for key, setting in SETTINGS.items() if not setting.top_only]
    top = _mapping_schema(list(SETTINGS))
    top["properties"]["experiments"] = {
        "description": "The experiments by name; each gives one table",
        "type": "object",
        "minProperties": 1,
        "propertyNames": {"pattern": _javascript_regex(NAME.regex)},
        "additionalProperties": _mapping_schema(in_experiment),
    }
    header = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A study of sfgof"}
    return header | top | {"minProperties": 1, "definitions": definitions}


def _mapping_schema(keys: list[str]) -> Schema:
    """Return the schema of a mapping with any of these settings, and no others."""
    return {
        "type": "object",
        "properties": {key: {"$ref": f"#/definitions/{key}"} for key in keys},
        # Inside {}, YAML splits `mixture(0.3, 2)` at the comma, and the reader joins it again.
        "patternProperties": {r"^[-+.\de]+\)?$": {"type": "null"}},
        "additionalProperties": False,
    }


def _setting_schema(key: str, setting: Setting) -> Schema:
    """Return the schema of a setting: one value, or a list of them."""
    if key == "cells":
        one = _mapping_schema(list(CELL_SETTINGS))
    else:
        one = _value_schema(setting.allowed, _MODELS.get(key, setting.allowed.choices))
    if key == "labels":
        # Inside {}, YAML splits `mixture(0.3, 2)` at the comma, and the first half has no value.
        halves = {r"\([^)]*$|^[-+.\de]+$": {"type": "null"}}
        one = {"type": "object", "patternProperties": halves, "additionalProperties": one}
    longest = MAX_LIST_LENGTH if setting.takes_list else 1
    several = {"type": "array", "items": one, "minItems": 1}
    if key != "cells":
        several["maxItems"] = longest
    values, default = _describe_values(setting), _describe_default(setting)
    description = f"{setting.description}. Values: {values}. Default: {default}."
    return {"description": description, "anyOf": [one] if key == "labels" else [one, several]}


def _value_schema(allowed: AllowedValues, suggestions: list[str] | tuple[str, ...]) -> Schema:
    """Return the schema of one value. An editor suggests those under `enum` and `examples`."""
    forms: list[Schema] = []
    if allowed.limits:
        low, high = allowed.limits
        kind = "integer" if allowed.integer else "number"
        forms.append({"type": kind, "minimum": low, "maximum": high})
        forms.append({"type": "string", "pattern": _NUMBER_WITH_UNDERSCORES})
    if allowed.regex:
        # The reader takes a caption or a name such as 2024 for text.
        kinds = ["string", "boolean"] if allowed.limits else ["string", "boolean", "number"]
        text = {"type": kinds, "pattern": _javascript_regex(allowed.regex)}
        forms.append(text | {"examples": list(suggestions)} if suggestions else text)
    elif allowed is BOOLEAN:
        forms.append({"enum": [True, False, "yes", "no"]})
    elif suggestions:
        forms.append({"enum": list(suggestions)})
    return forms[0] if len(forms) == 1 else {"anyOf": forms}


def _javascript_regex(regex: str) -> str:
    r"""Return a regex for JavaScript, whose \w is ASCII only, anchored to the whole text."""
    return "^(" + regex.replace(r"\w", r"\w\u00c0-\uffff") + ")$"


def _describe_values(setting: Setting) -> str:
    """Describe a setting's allowed values, without the restrictions that only some systems add."""
    return re.sub(", (and no device|all in this system).*", "", setting.allowed.rule)


def _describe_default(setting: Setting) -> str:
    """Describe a setting's default."""
    values = setting.default if setting.takes_list else [setting.default]
    return setting.default_text or ", ".join(
        str(value).removesuffix(".0").lower() for value in values
    )


def with_fresh_table(page: str) -> str:
    """Return the page of the settings with the rows of its first table regenerated."""
    rows = []
    for key, setting in SETTINGS.items():
        label = f"`{key}`"
        if setting.takes_list:
            label += " (list)"
        if setting.top_only:
            label += " (top only)"
        values, default = _describe_values(setting), _describe_default(setting)
        rows.append(f"| {label} | {setting.description} | {values} | {default} |\n")
    return re.sub(r"(?<=--- \|\n)(\|.*\n)+", lambda _: "".join(rows), page, count=1)


if __name__ == "__main__":
    SCHEMA.write_text(json.dumps(schema(), indent=2) + "\n", encoding="utf-8", newline="\n")
    PAGE.write_text(with_fresh_table(PAGE.read_text("utf-8")), encoding="utf-8", newline="\n")
