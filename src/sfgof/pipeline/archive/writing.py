"""Write the replication package, with a README on the plan that journals' data editors use."""

import json
import platform
import posixpath
import re
import time
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2
import pandas as pd
import psutil

from sfgof import __version__
from sfgof.pipeline.archive.files import Tree
from sfgof.pipeline.archive.software import WHEEL_NAME, build_wheel, pinned_versions
from sfgof.pipeline.shards.costs import describe_run_time
from sfgof.pipeline.shards.jobs import Job
from sfgof.pipeline.tables.markup import convert_parts
from sfgof.utils.atomic import atomic_path
from sfgof.utils.digests import file_digest
from sfgof.utils.formatting import join_words, pluralize
from sfgof.utils.workers import available_cores

_RESULTS = "archived_results"


@dataclass(frozen=True)
class Package:
    """A package holds all that goes into the archive of a study."""

    name: str
    study_text: str
    overrides: Sequence[str]
    captions: Mapping[str, str]  # by experiment
    keeps_other_shards: bool  # through `keep_shards_from`
    tree: Tree
    templates: Sequence[Path]  # those of the tree's files
    results: Mapping[str, Path]  # by their names in the study's folder
    jobs: Sequence[Job]
    shard_bytes: int

    @property
    def modules(self) -> dict[str, Path]:
        """Return the user's Python files, by their places."""
        return {place: path for place, path in self.tree.files.items() if path.suffix == ".py"}

    @property
    def data_files(self) -> dict[str, Path]:
        """Return the user's files that are neither code nor templates, by their places."""
        others = {*self.modules.values(), *self.templates}
        return {place: path for place, path in self.tree.files.items() if path not in others}


def write_archive(package: Package, workflow_folder: Path, path: Path) -> None:
    """Write the zip file."""
    tree, templates = package.tree, workflow_folder / "workflow" / "templates"
    versions = pinned_versions(package.modules.values())
    settings = {
        "name": package.name,
        "wheel": f"software/{WHEEL_NAME}",
        "working_folder": tree.working_folder,
        "study_file": _relative(tree.study_file, tree.working_folder),
        "overrides": package.overrides,
        "import_folders": tree.import_folders,
    }
    generated: dict[str, str | bytes] = {
        "README.md": _readme(package, versions, templates),
        "replicate.py": Path(__file__).with_name("replicate.py").read_bytes(),
        "replicate.json": json.dumps(settings, indent=2) + "\n",
        "requirements.txt": "".join(f"{name}=={version}\n" for name, version in versions.items()),
        f"software/{WHEEL_NAME}": build_wheel(workflow_folder),
        tree.study_file: package.study_text + "\n",
    }
    copied = tree.files | {f"{_RESULTS}/{name}": file for name, file in package.results.items()}
    with (
        atomic_path(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
    ):
        for name, content in generated.items():
            archive.writestr(_readable_entry(name), content, zipfile.ZIP_DEFLATED)
        for name in sorted(copied.keys() - generated.keys()):
            archive.write(copied[name], name)


def _readable_entry(name: str) -> zipfile.ZipInfo:
    """Return the entry of a new file that anyone may read once it is unpacked."""
    entry = zipfile.ZipInfo(name, time.localtime()[:6])
    entry.external_attr = 0o100644 << 16
    return entry


def _relative(place: str, folder: str) -> str:
    """Return the path from one place in the archive to another."""
    return posixpath.relpath(f"/{place}", f"/{folder}")


def _readme(package: Package, versions: Mapping[str, str], templates: Path) -> str:
    """Return the text of the README."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(templates),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"text": _as_markdown, "code": _as_code, "size": _describe_bytes}
    environment.globals |= {"join_words": join_words, "pluralize": pluralize}
    shards = pd.read_csv(package.results["shards.csv"], dtype=str)
    return environment.get_template("archive_readme.md.j2").render(
        package=package,
        tree=package.tree,
        data_files=[
            (place, path.stat().st_size, file_digest(path))
            for place, path in package.data_files.items()
        ],
        version=__version__,
        python=platform.python_version(),
        versions=versions,
        wheel=WHEEL_NAME,
        simulated_by=sorted(set(shards["version"])),
        seeds=sorted({job.case.cell.seed for job in package.jobs}),
        system=f"{platform.system()} ({platform.machine()})",
        processor=_processor(),
        cores=available_cores(),
        memory=psutil.virtual_memory().total,
        run_time=describe_run_time(package.jobs, available_cores()),
        result_bytes=sum(path.stat().st_size for path in package.results.values()),
    )


def _processor() -> str:
    """Return the model of this machine's processor, or "" if the system does not say."""
    if (details := Path("/proc/cpuinfo")).is_file():
        model = re.search(r"^model name\s*: (.+)", details.read_text(), re.MULTILINE)
        return model[1] if model else ""
    return platform.processor()


def _as_markdown(text: str) -> str:
    """Return a text on one line, with its formulas between dollars and the rest escaped."""

    def escape(words: str) -> str:
        return re.sub(r"[\\`*_\[\]<>|$&#~]", r"\\\g<0>", re.sub(r"[\s\0-\x1f]+", " ", words))

    return convert_parts(text, escape, "${}$".format)


def _as_code(text: str) -> str:
    """Return a path or a command as inline code."""
    return f"`` {text} ``" if "`" in text else f"`{text}`"


def _describe_bytes(count: int) -> str:
    """Return a size to two digits, such as "1.4 MB"."""
    units = {"GB": 10**9, "MB": 10**6, "kB": 10**3}
    unit = next((unit for unit, size in units.items() if count >= size), None)
    return f"{float(f'{count / units[unit]:.2g}'):g} {unit}" if unit else pluralize(count, "byte")
