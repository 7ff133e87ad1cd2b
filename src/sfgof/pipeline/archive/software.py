"""Give an archive its software: sfgof itself as a wheel, and the versions of all that it needs."""

import ast
import base64
import hashlib
import io
import zipfile
from collections.abc import Collection, Iterable, Iterator
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from sfgof import __version__

WHEEL_NAME = f"sfgof-{__version__}-py3-none-any.whl"
_PACKAGE = Path(__file__).parents[2]
_BUNDLED = ("Snakefile", "config.yaml", "profiles", "workflow")  # as in pyproject.toml


def pinned_versions(user_modules: Collection[Path]) -> dict[str, str]:
    """Return the installed version of each package that sfgof or the user's modules need."""
    providers = metadata.packages_distributions()
    own = {part for module in user_modules for part in (module.stem, module.parent.name)}
    imported = {name for module in user_modules for name in _imports(module)} - own
    waiting = [Requirement(name) for each in imported for name in providers.get(each, ())]
    waiting.append(Requirement("sfgof"))
    versions, seen = {}, set()
    while waiting:
        requirement = waiting.pop()
        name, extras = canonicalize_name(requirement.name), frozenset(requirement.extras)
        if (name, extras) in seen:
            continue
        seen.add((name, extras))
        for installed in list(metadata.distributions(name=name))[:1]:
            versions[str(name)] = installed.version
            waiting += _needed(map(Requirement, installed.requires or ()), extras)
    return {name: versions[name] for name in sorted(versions) if name != "sfgof"}


def _needed(requirements: Iterable[Requirement], extras: Collection[str]) -> list[Requirement]:
    """Return the requirements that apply on this system, with these extras."""
    return [
        each
        for each in requirements
        if not each.marker or any(each.marker.evaluate({"extra": extra}) for extra in ("", *extras))
    ]


def _imports(module: Path) -> Iterator[str]:
    """Yield the top-level name of each absolute import in a module, also inside a function."""
    try:
        syntax = ast.parse(module.read_bytes())
    except (SyntaxError, ValueError):  # a file in `depends_on` that Python cannot have imported
        return
    for node in ast.walk(syntax):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def build_wheel(workflow_folder: Path) -> bytes:
    """Return a wheel of the sfgof that is running. An installed one has nothing to build from."""
    files = {f"sfgof/{name}": path for name, path in _files_under(_PACKAGE, ".")}
    for part in _BUNDLED:
        files |= {
            f"sfgof/bundled/{name}": path for name, path in _files_under(workflow_folder, part)
        }
    contents = {name: path.read_bytes() for name, path in sorted(files.items())}

    info, installed = f"sfgof-{__version__}.dist-info", metadata.distribution("sfgof")
    fields = ["Metadata-Version: 2.1", "Name: sfgof", f"Version: {__version__}"]
    for key in "Summary", "Requires-Python", "Requires-Dist", "Provides-Extra":
        fields += [f"{key}: {value}" for value in installed.metadata.get_all(key, [])]
    texts = {
        "METADATA": "\n".join(fields) + "\n",
        "WHEEL": "Wheel-Version: 1.0\nGenerator: sfgof\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        **{name: installed.read_text(name) for name in ("entry_points.txt", "licenses/LICENSE")},
    }
    contents |= {f"{info}/{name}": text.encode() for name, text in texts.items() if text}
    record = [f"{name},sha256={_hash(data)},{len(data)}" for name, data in contents.items()]
    contents[f"{info}/RECORD"] = "\n".join([*record, f"{info}/RECORD,,\n"]).encode()

    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, data in contents.items():
            packed.writestr(name, data)
    return wheel.getvalue()


def _files_under(folder: Path, part: str) -> Iterator[tuple[str, Path]]:
    """Yield each file in a part of a folder with its name there, except hidden files and caches."""
    for path in (folder / part, *(folder / part).rglob("*")):
        name = path.relative_to(folder)
        if path.is_file() and not any(each.startswith((".", "__pycache__")) for each in name.parts):
            yield name.as_posix(), path


def _hash(data: bytes) -> str:
    """Return a file's digest as a wheel's RECORD has it."""
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
