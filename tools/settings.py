"""The settings of a study file, as a JSON Schema for editors and as a table for the docs.

Both follow from the settings' declarations. `python -m tools.settings` writes them anew.
"""

import json
import re
from pathlib import Path
from typing import Any

from sfgof.core.distributions import Inefficiency
from sfgof.extensions.models import spellings
from sfgof.pipeline.study.cells import CELL_SETTINGS
from sfgof.pipeline.study.declarations import BOOLEAN, NAME, Allowed, Setting
from sfgof.pipeline.study.settings import MAX_LIST_LENGTH, SETTINGS

ROOT = Path(__file__).parents[1]
SCHEMA, PAGE = ROOT / "workflow" / "schemas" / "config.schema.json", ROOT / "docs" / "settings.md"

Schema = dict[str, Any]

_SPELT_NUMBER = r"^\d+(_\d+)+(\.\d*)?$"  # such as 10_000, which is text to YAML
_MODELS = {
    "null_model": spellings(Inefficiency, null=True),
    "alternative": ["null_model", *spellings(Inefficiency, null=False)],
}


def schema() -> Schema:
    """The schema of a study file. It checks each value alone, and not how they go together."""
    definitions = {key: _setting(key, setting) for key, setting in SETTINGS.items()}
    in_experiment = [key for key, setting in SETTINGS.items() if not setting.top_only]
    top = _mapping(list(SETTINGS))
    top["properties"]["experiments"] = {
        "description": "The experiments by name; each gives one table",
        "type": "object",
        "minProperties": 1,
        "propertyNames": {"pattern": _for_editors(NAME.expression)},
        "additionalProperties": _mapping(in_experiment),
    }
    header = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A study of sfgof"}
    return header | top | {"minProperties": 1, "definitions": definitions}


def _mapping(keys: list[str]) -> Schema:
    """A mapping with any of these settings, and no others."""
    return {
        "type": "object",
        "properties": {key: {"$ref": f"#/definitions/{key}"} for key in keys},
        # Inside {}, YAML cuts `mixture(0.3, 2)` at the comma, and the reader joins it again.
        "patternProperties": {r"^[-+.\de]+\)?$": {"type": "null"}},
        "additionalProperties": False,
    }


def _setting(key: str, setting: Setting) -> Schema:
    """One value of a setting, or a list of them."""
    if key == "cells":
        one = _mapping(list(CELL_SETTINGS))
    else:
        one = _value(setting.allowed, _MODELS.get(key, setting.allowed.words))
    longest = MAX_LIST_LENGTH if setting.many else 1
    several = {"type": "array", "items": one, "minItems": 1}
    if key != "cells":
        several["maxItems"] = longest
    description = f"{setting.description}. Values: {_rule(setting)}. Default: {_default(setting)}."
    return {"description": description, "anyOf": [one, several]}


def _value(allowed: Allowed, offered: list[str] | tuple[str, ...]) -> Schema:
    """One allowed value. An editor offers those under `enum` and `examples`."""
    forms: list[Schema] = []
    if allowed.limits:
        low, high = allowed.limits
        kind = "integer" if allowed.whole else "number"
        forms.append({"type": kind, "minimum": low, "maximum": high})
        forms.append({"type": "string", "pattern": _SPELT_NUMBER})
    if allowed.expression:
        # The reader takes a caption or a name such as 2024 for text.
        kinds = ["string", "boolean"] if allowed.limits else ["string", "boolean", "number"]
        text = {"type": kinds, "pattern": _for_editors(allowed.expression)}
        forms.append(text | {"examples": list(offered)} if offered else text)
    elif allowed is BOOLEAN:
        forms.append({"enum": [True, False, "yes", "no"]})
    elif offered:
        forms.append({"enum": list(offered)})
    return forms[0] if len(forms) == 1 else {"anyOf": forms}


def _for_editors(expression: str) -> str:
    """A whole text's expression for JavaScript, whose \\w holds no letter beyond ASCII."""
    return "^(" + expression.replace(r"\w", r"\w\u00c0-\uffff") + ")$"


def _rule(setting: Setting) -> str:
    """The allowed values in words, without what only some systems add."""
    return re.sub(", (and no device|all in this system).*", "", setting.allowed.rule)


def _default(setting: Setting) -> str:
    values = setting.default if setting.many else [setting.default]
    return setting.otherwise or ", ".join(str(value).removesuffix(".0").lower() for value in values)


def with_fresh_table(page: str) -> str:
    """The page of the settings, with today's rows in its first table."""
    rows = []
    for key, setting in SETTINGS.items():
        marks = " (list)" * setting.many + " (top only)" * setting.top_only
        rows.append(
            f"| `{key}`{marks} | {setting.description} | {_rule(setting)} | {_default(setting)} |\n"
        )
    return re.sub(r"(?<=--- \|\n)(\|.*\n)+", lambda _: "".join(rows), page, count=1)


if __name__ == "__main__":
    SCHEMA.write_text(json.dumps(schema(), indent=2) + "\n", encoding="utf-8", newline="\n")
    PAGE.write_text(with_fresh_table(PAGE.read_text("utf-8")), encoding="utf-8", newline="\n")
