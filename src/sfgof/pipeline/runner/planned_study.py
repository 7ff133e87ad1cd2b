"""A planned study has all that the rules need: each experiment's plan and each result's params.

It is saved in .snakemake/sfgof. A job in another process reads that copy in place of the user's
files, which may change while the job waits.
"""

import json
import secrets
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from sfgof.errors import InputError
from sfgof.pipeline.runner import TEMPLATES
from sfgof.pipeline.shards.plans import Plan
from sfgof.pipeline.shards.provenance import fingerprint
from sfgof.pipeline.study.experiments import Experiment, Study
from sfgof.pipeline.tables.markup import formulas_in, from_dollars
from sfgof.pipeline.tables.user_templates import compile_user_template
from sfgof.utils.atomic import write_text
from sfgof.utils.digests import digest, texts_digest

# The tables that an experiment may have beside its rates, each as tables/KIND/EXPERIMENT.tex.
FURTHER_TABLE_KINDS = ("size_adjusted", "estimates")


@dataclass(frozen=True)
class PlannedStudy:
    """A planned study lists every result, each after the results that it is made from.

    A result is the outputs of one job after the simulation. It is named after its rule or its
    kind of table, and any experiment, as in `gather` or `table/size`.
    """

    folder: Path  # where it is saved
    name: str
    study_file: str
    params: dict[str, dict[str, Any]]  # of each result, as JSON can hold them
    module_folders: list[str]  # on sys.path, apart from Python's own: for the user's imports

    @classmethod
    def of(cls, study: Study, plans: Sequence[Plan], folder: Path) -> Self:
        """Return the planned study of a study and the plans of its experiments."""
        # Through JSON, so that the params are the same here and in a job's own process.
        params = json.loads(json.dumps(_params_of_results(study, plans)))
        folders = (Path(entry).absolute() for entry in sys.path)
        installation = {Path(sys.prefix), Path(sys.base_prefix)}
        others = [str(each) for each in folders if installation.isdisjoint(each.parents)]
        return cls(folder, study.name, study.file, params, others)

    @classmethod
    def read(cls, file: Path) -> Self:
        """Return the planned study that `write` has saved."""
        return cls(file.parent, *json.loads(file.read_text()))

    def write(self) -> None:
        """Save it for the jobs, and renew the file that triggers the outdated ones."""
        fields = [self.name, self.study_file, self.params, self.module_folders]
        write_text(self.file, json.dumps(fields))
        # Snakemake ignores a new time if a small file has the same checksum as before.
        write_text(self.trigger_file, secrets.token_hex())

    @cached_property
    def plans(self) -> dict[str, Plan]:
        """Return the plan of each experiment, by the experiment's name."""
        plans = (Plan.from_record(each["plan"]) for each in self.params.values() if "plan" in each)
        return {plan.name: plan for plan in plans}

    @cached_property
    def digests(self) -> dict[str, str]:
        """Return the digest of each result's params, which its stamp records."""
        return {result: digest(params) for result, params in self.params.items()}

    def names(self, rule: str) -> list[str]:
        """Return what follows the slash in the name of each result of a rule, such as `plot`."""
        parts = (result.partition("/") for result in self.params)
        return [name for kind, _, name in parts if kind == rule]

    @property
    def file(self) -> Path:
        """Return where it is saved. A dry run of an edited study does not overwrite that file."""
        content = [self.name, self.study_file, self.digests, self.module_folders]
        return self.folder / f"{digest(content)}.json"

    @property
    def trigger_file(self) -> Path:
        """Return the file that is an input of every result, and newer than all of them."""
        return self.folder / "trigger"

    def pack_file(self, pack: str) -> Path:
        """Return the file that lists the shards of a pack."""
        return self.folder / f"{pack}.json"

    def obsolete_files(self) -> set[Path]:
        """Return the files that earlier runs have saved in its folder."""
        return set(self.folder.glob("*.json")) - {self.file}


def _params_of_results(study: Study, plans: Sequence[Plan]) -> dict[str, dict[str, Any]]:
    """Return all that each result depends on, apart from the content of its input files.

    Beside what its rule passes on, that is the digests of our code, of our templates and of the
    params of the results that it is made from.
    """
    package = Path(__file__).parents[2]
    sources = [*package.rglob("[!.]*.py"), *package.rglob("[!.]*.csv")]
    code = digest([fingerprint(), texts_digest(sources)])
    templates = texts_digest(TEMPLATES.glob("[!.]*"))
    results: dict[str, dict[str, Any]] = {}
    digests: dict[str, str] = {}

    def add(result: str, **params: object) -> str:
        results[result], digests[result] = params, digest(params)
        return digests[result]

    rates, captioned, captions = [], [], _captions(study)
    table_templates = [each.template for each in study.experiments]
    presentations = {each.name: asdict(each.presentation) for each in study.experiments}
    for experiment, plan, caption in zip(study.experiments, plans, captions, strict=True):
        name, template = experiment.name, experiment.template
        own = {name: presentations[name]}
        _check_labels(experiment)
        rates.append(add(f"rates/{name}", plan=plan.as_record(), code=code))
        captioned.append(add(f"caption/{name}", upstream=rates[-1], caption=experiment.caption))
        of_any_table = {
            "upstream": captioned[-1],
            "templates": templates,
            "study": study.name,
            "captions": {"caption": caption, "caption_latex": experiment.caption_latex},
            "presentations": own,
        }
        if template:
            compile_user_template(template)  # so that a syntax error shows before any simulation
        add(f"table/{name}", omissions=experiment.omissions, template=template, **of_any_table)
        if plan.size_cells:
            add(f"size_adjusted/{name}", **of_any_table)
        if any(case.cell.null_is_true for case in experiment.cases):
            add(f"estimates/{name}", **of_any_table)
        for axis in experiment.plots:
            plot = f"plot/{name}_{axis.name}"
            if plot.casefold() in map(str.casefold, results):
                raise InputError(f"Two plots would be {name}_{axis.name}.pdf. Rename {name}.")
            add(plot, upstream=rates[-1], experiment=name, axis=axis, presentations=own)
    add("figures", upstream=rates, presentations=presentations)
    add("gather", upstream=captioned)
    for name, document in study.documents.items():
        compile_user_template(document)
        add(f"document/{name}", upstream=captioned, template=document)
    report = add(
        "report",
        upstream=captioned,
        templates=templates,
        study=study.name,
        study_text=study.text,
        presentations=presentations,
        latex_captions={each.name: each.caption_latex for each in study.experiments},
        omissions={each.name: each.omissions for each in study.experiments},
    )
    add("pdf", upstream=report)
    add(
        "archive",
        upstream=digest(digests),
        study={
            "name": study.name,
            "study_text": study.text,
            "overrides": study.overrides,
            "captions": dict(zip(presentations, captions, strict=True)),
            "keeps_other_shards": bool(study.keep_shards_from),
        },
        study_file=study.file,
        user_files=study.user_files,
        templates=[each.name for each in (*table_templates, *study.documents.values()) if each],
    )
    return results


def _check_labels(experiment: Experiment) -> None:
    """Raise InputError, before anything is simulated, for labels that cannot be shown."""
    from sfgof.pipeline.tables.notation import check_distinct  # which imports pandas

    labels = {name: label for name, label in experiment.presentation.labels.items() if label}
    if labels:
        check_distinct(experiment.presentation, experiment.cases)
    for name, label in labels.items():
        for formula in formulas_in(from_dollars(label)):
            from sfgof.pipeline.report.printing import check_drawable  # and this, matplotlib

            check_drawable(name, formula)


def _captions(study: Study) -> list[str]:
    """Return each table's caption: the user's, or one that tells it from the other tables."""
    import pandas as pd  # which a job need not wait for

    from sfgof.pipeline.tables.experiments import experiments

    cells = pd.DataFrame(
        {"experiment": each.name, "caption": each.caption, "replications": each.replications}
        | case.cell.values
        for each in study.experiments
        for case in each.cases
    )
    presentations = {each.name: each.presentation for each in study.experiments}
    return [experiment.caption for experiment in experiments(cells, presentations)]
