"""Parse a study file into validated values, each with its location for error messages."""

import codecs
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from sfgof.errors import InputError, suggestion
from sfgof.pipeline.study.cells import CELL_SETTINGS
from sfgof.pipeline.study.declarations import NAME
from sfgof.pipeline.study.settings import MAX_LIST_LENGTH, MAX_STUDY_BYTES, SETTINGS

_EXAMPLE_STUDY = "\n\n  experiments:\n    power: {null_model: exponential, alternative: halfnormal}"
_NODE_CACHE_SIZE = 10_000  # a node is checked only once, however many aliases repeat it


class LocatedValue(NamedTuple):
    """A located value is a value with the place where it was written, as `mine.yaml, line 3`."""

    value: Any
    location: str


@dataclass(frozen=True)
class SettingValues:
    """Setting values are those of a study or an experiment; `values[key]` fills in defaults."""

    entries: dict[str, LocatedValue]
    location: str  # of the experiment or the file, for errors that concern no one setting
    experiment: str = ""

    def __getitem__(self, key: str) -> Any:
        return self.entries[key].value if key in self.entries else SETTINGS[key].default

    def as_tuple(self, key: str) -> tuple[Any, ...]:
        """Return the values of a setting as a tuple, whether or not it takes a list."""
        return tuple(self[key]) if SETTINGS[key].takes_list else (self[key],)

    @contextmanager
    def locate_errors(self, *keys: str) -> Iterator[None]:
        """Prefix an InputError with the location of the first of these settings that is set."""
        try:
            yield
        except InputError as error:
            location = next(
                (self.entries[k].location for k in keys if k in self.entries), self.location
            )
            within = f" (experiment {self.experiment})" if self.experiment else ""
            raise InputError(f"{location}{within}: {error}" if location else str(error)) from None


def read_study(text: str, path: Path) -> tuple[dict[str, LocatedValue], dict[str, LocatedValue]]:
    """Return the top-level settings, and the settings of each named experiment by its name."""
    root = _parse_yaml(text, str(path))
    if not isinstance(root, MappingNode) or not root.value:
        raise InputError(
            f"{path}: a study is a list of `setting: value` lines, such as{_EXAMPLE_STUDY}"
        )
    pairs = _nodes_by_key(root, path)
    named = pairs.pop("experiments", None)
    top = _parse_settings(pairs, path, top=True)
    if named is None:
        return top, {}
    if not isinstance(named.value, MappingNode) or not named.value.value:
        raise InputError(
            f"{named.location}: this needs one or more named experiments, as in{_EXAMPLE_STUDY}"
        )

    experiments: dict[str, LocatedValue] = {}
    spellings: dict[str, str] = {}
    for name, (node, location) in _nodes_by_key(named.value, path).items():
        if NAME.convert(name) is None:
            raise InputError(f"{location}: {NAME.error_message('the name of an experiment', name)}")
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            raise InputError(
                f"{location}: '{name}' and '{other}' are one file name on some systems. Rename one."
            )
        if not isinstance(node, MappingNode):
            raise InputError(
                f"{location}: the experiment '{name}' needs settings, as in{_EXAMPLE_STUDY}"
            )
        experiments[name] = LocatedValue(
            _parse_settings(_nodes_by_key(node, path), path, top=False), location
        )
    return top, experiments


def read_overrides(assignments: Iterable[str]) -> dict[str, LocatedValue]:
    """Parse the `key=value` arguments of Snakemake's --config."""
    pairs = {}
    for assignment in assignments:
        key, _, text = assignment.partition("=")
        pairs[key] = LocatedValue(_parse_yaml(text, f"--config {key}"), f"--config {key}")
    return _parse_settings(pairs, Path("--config"), top=True)


def read_text(path: Path, kind: str = "study") -> str:
    """Return the text of a study file or a template, which may be in UTF-8 or UTF-16."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_STUDY_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the {kind} {path}: {error.strerror}.") from None
    if len(data) > MAX_STUDY_BYTES:
        raise InputError(f"{path}: a {kind} has at most {MAX_STUDY_BYTES:,} bytes. Is this one?")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:  # it begins with an ASCII character, so a zero byte indicates UTF-16
        encoding = {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8-sig")
    try:
        return normalize("NFC", data.decode(encoding)).replace("\N{NO-BREAK SPACE}", " ")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8. Save it as UTF-8.") from None


def _parse_yaml(text: str, source: str) -> Any:
    """Return the tree of YAML nodes, whose values are still text."""
    try:
        return YAML(typ="safe", pure=True).compose(text)
    except RecursionError:
        raise InputError(f"{source}: this is nested too deeply to be a study.") from None
    except (YAMLError, AssertionError) as error:  # ruamel asserts the %YAML version
        mark = getattr(error, "problem_mark", None)
        start = getattr(error, "context_mark", None)
        location = f"{source}, line {mark.line + 1}" if mark else source
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        if "escape character" in problem:
            raise InputError(f"{location}: put text with a backslash in single quotes.") from None
        since = f" from line {start.line + 1} on" if start else ""
        raise InputError(
            f"{location}: this is not valid YAML ({problem}). Check brackets, quotes and "
            f"indentation{since}; indent with spaces, and quote text that holds a colon."
        ) from None


def _nodes_by_key(
    mapping: MappingNode, path: Path, *, merge: bool = True
) -> dict[str, LocatedValue]:
    """Return the nodes of a mapping by key, with those of `<<: *anchor` as defaults."""
    pairs: dict[str, LocatedValue] = {}
    for key, node in _with_whole_keys(mapping):
        last = next(reversed(pairs), "")
        if last and _is_blank(node) and _is_split_at_comma(pairs[last].value, key):
            pairs[last] = pairs[last]._replace(value=_rejoin(pairs[last].value, key))
            continue
        location = f"{path}, line {key.start_mark.line + 1}"
        if not isinstance(key, ScalarNode):
            raise InputError(f"{location}: a key must be a single word.")
        if key.value in pairs:
            first = pairs[key.value].location.rpartition(", ")[2]
            raise InputError(f"{location}: '{key.value}' is also given on {first}. Keep one.")
        pairs[key.value] = LocatedValue(node, location)
    if "<<" in pairs:
        base, location = pairs.pop("<<")
        if not merge or not isinstance(base, MappingNode):
            raise InputError(f"{location}: `<<` takes one anchor, which has no `<<` of its own.")
        return _nodes_by_key(base, path, merge=False) | pairs
    return pairs


def _with_whole_keys(mapping: MappingNode) -> list[tuple[Any, Any]]:
    """Return the pairs of a mapping, with any key such as `mixture(0.3, 2)` in one piece."""
    pairs: list[tuple[Any, Any]] = []
    for key, node in mapping.value:
        if pairs and _is_blank(pairs[-1][1]) and _is_split_at_comma(pairs[-1][0], key):
            pairs[-1] = _rejoin(pairs[-1][0], key), node
        else:
            pairs.append((key, node))
    return pairs


def _is_split_at_comma(value: Any, rest: Any) -> bool:
    """Return whether `rest` is the second half of a value such as `mixture(0.3, 2)`.

    Inside [] or {}, YAML splits such a value at the comma.
    """
    scalars = isinstance(value, ScalarNode) and isinstance(rest, ScalarNode)
    return scalars and not value.style and value.value.count("(") > value.value.count(")")


def _rejoin(value: Any, rest: Any) -> ScalarNode:
    return ScalarNode(value.tag, f"{value.value}, {rest.value}", value.start_mark)


def _parse_settings(
    pairs: dict[str, LocatedValue], path: Path, *, top: bool
) -> dict[str, LocatedValue]:
    """Convert the node of each setting to its value. `top` means outside any experiment."""
    entries = {}
    for key, (node, location) in pairs.items():
        if key == "cells":
            if not (cells := _parse_cell_entries(node, path)):
                raise InputError(
                    f"{location}: cells must be a list of {SETTINGS[key].allowed.rule}."
                )
            entries[key] = LocatedValue(cells, location)
            continue
        if key == "labels":
            entries[key] = LocatedValue(_parse_labels(node, path, location), location)
            continue
        try:
            _check_key(key, node, top)
            entries[key] = LocatedValue(_parse_value(key, node), location)
        except InputError as error:
            raise InputError(f"{location}: {error}") from None
    return entries


@lru_cache(maxsize=_NODE_CACHE_SIZE)
def _parse_cell_entries(node: Any, path: Path) -> tuple[dict[str, LocatedValue], ...]:
    """Return the settings in each entry of `cells`, or none unless all entries are mappings."""
    items = node.value if isinstance(node, SequenceNode) else [node]
    if not all(isinstance(item, MappingNode) for item in items):
        return ()
    entries = [_nodes_by_key(item, path) for item in items]
    for key, located in (pair for entry in entries for pair in entry.items()):
        if key in SETTINGS and key not in CELL_SETTINGS:
            raise InputError(
                f"{located.location}: {key} holds for a whole table. Move it out of cells."
            )
    return tuple(_parse_settings(entry, path, top=False) for entry in entries)


@lru_cache(maxsize=_NODE_CACHE_SIZE)
def _parse_labels(node: Any, path: Path, location: str) -> tuple[LocatedValue, ...]:
    """Return each name in `labels` with its label."""
    if not isinstance(node, MappingNode):
        raise InputError(f"{location}: labels must be pairs, as in {{cvm: '$W^2$', ks: Smirnov}}.")
    allowed, labels = SETTINGS["labels"].allowed, []
    for name, (value, line) in _nodes_by_key(node, path).items():
        where = location if location.startswith("--config") else line
        is_text = isinstance(value, ScalarNode) and not _is_blank(value)
        if not (is_text and (label := allowed.convert(value.value.strip()))):
            raise InputError(
                f"{where}: the label of '{name}' must be one line of {allowed.rule}, of at most "
                "200 characters. Put it in single quotes."
            )
        labels.append(LocatedValue((name, label), where))
    return tuple(labels)


def _check_key(key: str, node: Node | None, top: bool) -> None:
    """Reject a key that is not a setting, or that is not allowed at this level of the file."""
    if key.lower() in ("null", "~"):
        raise InputError("write null_model, not null, which YAML reserves.")
    if key == "experiments" or (key in SETTINGS and SETTINGS[key].top_only and not top):
        raise InputError(f"{key} belongs at the top of the study file, without indentation.")
    if key not in SETTINGS:
        hint = suggestion(key[:40], [*SETTINGS, "experiments"])
        if not hint and _is_blank(node):
            hint = " Put a list in [brackets], text with a comma in quotes, a space after a colon."
        hint = hint or f" The settings are {', '.join(SETTINGS)} and experiments."
        raise InputError(f"unknown setting {key[:40]!r}.{hint}")


@lru_cache(maxsize=_NODE_CACHE_SIZE)
def _parse_value(key: str, node: Any) -> Any:
    """Return the validated value of a setting, as a tuple if the setting takes a list."""
    setting = SETTINGS[key]
    items: list[Any] = []
    for item in node.value if isinstance(node, SequenceNode) else [node]:
        if items and _is_split_at_comma(items[-1], item):
            items[-1] = _rejoin(items[-1], item)
        else:
            items.append(item)
    if _is_blank(node) or not items:
        raise InputError(f"{key} is empty. Give it a value, or leave it out for the default.")
    if len(items) > 1 and not setting.takes_list:
        raise InputError(f"{key} takes one value, not a list. Write one experiment for each.")
    if len(items) > MAX_LIST_LENGTH:
        raise InputError(f"{key} has {len(items):,} values. Keep at most {MAX_LIST_LENGTH}.")
    values = []
    for item in items:
        if not isinstance(item, ScalarNode):
            raise InputError(f"{key} must be {setting.allowed.rule}, with nothing nested in it.")
        value = setting.allowed.convert(item.value.strip())
        if value is None:
            message = setting.allowed.error_message(key, item.value)
            if setting.takes_list and "," in item.value:
                message += " A list goes in [brackets]."
            raise InputError(message)
        values.append(value)
    if not setting.takes_list:
        return values[0]
    if not any(isinstance(value, str) for value in values):
        values.sort()
    return tuple(dict.fromkeys(values))


def _is_blank(node: Node | None) -> bool:
    return node is None or str(node.tag).endswith(":null")
