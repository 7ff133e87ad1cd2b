"""A recipe: all that one result follows from, as JSON. It is an input of the result's job.

Recipes lie in .snakemake/sfgof, named by their digests. A job in another process reads them in
place of the user's files, which may change while it waits.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from sfgof.errors import InputError
from sfgof.pipeline.runner import TEMPLATES
from sfgof.pipeline.shards.plans import Plan
from sfgof.pipeline.shards.provenance import fingerprint
from sfgof.pipeline.study.experiments import Study
from sfgof.pipeline.tables.latex import compile_user_template
from sfgof.utils.atomic import write_text
from sfgof.utils.digests import digest, texts_digest


@dataclass(frozen=True)
class Recipes:
    """The recipes of a study, by result. Each follows those that it builds on."""

    folder: Path
    study: str
    study_file: str
    texts: dict[str, str]

    @classmethod
    def of(cls, study: Study, plans: Sequence[Plan], folder: Path) -> Self:
        package = Path(__file__).parents[2]
        sources = [*package.rglob("[!.]*.py"), *package.rglob("[!.]*.csv")]
        code = digest([fingerprint(), texts_digest(sources)])
        layout = texts_digest(TEMPLATES.glob("[!.]*"))
        texts: dict[str, str] = {}

        def add(result: str, **contents: object) -> str:
            texts[result] = json.dumps({"result": result} | contents)
            return digest(texts[result])

        rates, captioned = [], []
        for each, plan, title in zip(study.experiments, plans, _titles(study), strict=True):
            rates.append(add(f"rates/{each.name}", plan=plan.as_record(), code=code))
            captioned.append(add(f"caption/{each.name}", rates=rates[-1], caption=each.caption))
            captions = {"caption": title, "caption_latex": each.caption_latex}
            shown = {
                "rates": captioned[-1],
                "layout": layout,
                "study": study.name,
                "captions": captions,
            }
            if each.template:
                compile_user_template(
                    each.template
                )  # so that a slip in it shows before any simulation
            add(f"table/{each.name}", omissions=each.omissions, template=each.template, **shown)
            if plan.size_cells:
                add(f"size_adjusted/{each.name}", **shown)
            if any(case.cell.null_is_true for case in each.cases):
                add(f"estimates/{each.name}", **shown)
        add("figures", rates=rates)
        add("gather", rates=captioned)
        omissions = {each.name: each.omissions for each in study.experiments}
        latex = {each.name: each.caption_latex for each in study.experiments}
        words = {"study": study.name, "text": study.text, "omissions": omissions, "latex": latex}
        add("pdf", report=add("report", rates=captioned, layout=layout, **words))
        return cls(folder, study.name, study.file, texts)

    @classmethod
    def read(cls, index: Path) -> Self:
        study, study_file, digests = json.loads(index.read_text())
        texts = {key: index.with_name(f"{name}.json").read_text() for key, name in digests.items()}
        return cls(index.parent, study, study_file, texts)

    @cached_property
    def digests(self) -> dict[str, str]:
        return {result: digest(text) for result, text in self.texts.items()}

    @cached_property
    def plans(self) -> dict[str, Plan]:
        """The plan of each experiment, by its name."""
        texts = (text for result, text in self.texts.items() if result.startswith("rates/"))
        plans = (Plan.from_record(json.loads(text)["plan"]) for text in texts)
        return {plan.name: plan for plan in plans}

    @property
    def index(self) -> Path:
        """The file that lists them."""
        return self.folder / f"{digest([self.study, self.study_file, self.digests])}.json"

    def file(self, result: str) -> Path:
        if result not in self.texts:
            raise InputError(f"The study {self.study} has no numbers for tables/{result}.tex.")
        return self.folder / f"{self.digests[result]}.json"

    def write(self, settled: Iterable[str]) -> None:
        """Write their files, but leave those of settled results: a new file makes its job run."""
        for result in self.texts.keys() - {each for each in settled if self.file(each).exists()}:
            write_text(self.file(result), self.texts[result])
        write_text(self.index, json.dumps([self.study, self.study_file, self.digests]))

    def earlier_files(self) -> set[Path]:
        """The files of the recipes that these replace."""
        return set(self.folder.glob("*.json")) - {self.index, *map(self.file, self.texts)}


def _titles(study: Study) -> list[str]:
    """Each table's caption: the user's, or one that names what tells it from the others."""
    import pandas as pd  # which a job need not wait for

    from sfgof.pipeline.tables.experiments import experiments

    cells = pd.DataFrame(
        {"experiment": each.name, "caption": each.caption, "replications": each.replications}
        | case.cell.values
        for each in study.experiments
        for case in each.cases
    )
    return [experiment.caption for experiment in experiments(cells)]
