"""Write an experiment's tables as LaTeX files, and a user's documents."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from sfgof.extensions.user_inputs import Source
from sfgof.pipeline.tables.builders import adjusted_table, estimates_table, rates_table
from sfgof.pipeline.tables.escaping import as_latex
from sfgof.pipeline.tables.experiments import Presentations, experiments
from sfgof.pipeline.tables.latex import long_label, typeset, typeset_bare
from sfgof.pipeline.tables.layout import MANUSCRIPT
from sfgof.pipeline.tables.lookup import rate
from sfgof.pipeline.tables.user_templates import render_user_template
from sfgof.utils.atomic import write_text


def write_table(
    rates: pd.DataFrame,
    study: str,
    omissions: Sequence[str],
    templates: Path,
    *,
    whole: Path,
    tabular: Path,
    captions: Mapping[str, str] | None = None,
    template: Source | None = None,
    presentations: Presentations | None = None,
) -> dict[str, str]:
    """Write one experiment's table twice: with its caption and note, and as a bare `tabular`.

    Return the digest of each file that the user's template has looked for, by its path.
    """
    (experiment,) = experiments(rates.assign(**captions or {}), presentations)
    table = rates_table(experiment, omissions)
    if template:
        values = {
            "rates": rates,
            "caption": table.caption_latex or as_latex(table.caption),
            "label": long_label(table, study),
            "note": as_latex(table.note),
        }
        text, loaded = render_user_template(template, values)
    else:
        text, loaded = typeset(table, templates, MANUSCRIPT, study, experiment.name), {}
    write_text(whole, text)
    write_text(tabular, typeset_bare(table, templates))
    return loaded


def write_further_table(
    kind: str,
    rates: pd.DataFrame,
    estimates: pd.DataFrame,
    study: str,
    templates: Path,
    path: Path,
    presentations: Presentations,
) -> None:
    """Write an experiment's table of one further kind, such as its size-adjusted power."""
    (experiment,) = experiments(rates, presentations)
    if kind == "size_adjusted":
        table = adjusted_table(experiment)
    elif kind == "estimates":
        table = estimates_table([experiment], estimates)
    else:
        raise ValueError(f"There is no builder for tables of the kind {kind}.")
    write_text(path, typeset(table, templates, MANUSCRIPT, study, experiment.name))


def write_document(
    template: Source, rates: pd.DataFrame, estimates: pd.DataFrame, path: Path
) -> dict[str, str]:
    """Fill in a user's document. Return the digests of the templates that it has looked for."""
    # The look-up has its own copy, as a template can change a frame.
    values = {"rates": rates, "estimates": estimates, "rate": partial(rate, rates.copy())}
    text, loaded = render_user_template(template, values)
    write_text(path, text)
    return loaded
