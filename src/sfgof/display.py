"""Fits and test results as text for a terminal, or as HTML for a notebook."""

import html
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from sfgof.fitting import Fit
    from sfgof.goodness import GoodnessOfFit

Table: TypeAlias = list[list[str]]
Block: TypeAlias = str | Table

LEVEL = 0.05
_ESTIMATORS = {
    "ml": "maximum likelihood",
    "moments": "corrected least squares",
    "cf": "characteristic-function distance",
}


def describe(
    fits: Sequence["Fit"], results: Sequence["GoodnessOfFit"] = (), notes: bool = True
) -> list[Block]:
    """Paragraphs and tables for one or more models of the same data, side by side."""
    first = fits[0]
    title = f"{first.frontier.title()} frontier, {first.n:,} observations, "
    blocks: list[Block] = [title + _ESTIMATORS[first.estimator], _estimates(fits)]
    if results:
        blocks += [
            f"Tests, with {results[0].n_resamples:,} resamples and seed {results[0].seed}",
            _tests(results),
            *(_verdict(result) for result in results),
        ]
    return blocks + [f"Note: {note}" for note in all_notes(fits) if notes]


def all_notes(fits: Sequence["Fit"]) -> list[str]:
    return list(dict.fromkeys(note for fit in fits for note in fit.notes))


def as_text(blocks: Sequence[Block]) -> str:
    return "\n\n".join(wrap(b) if isinstance(b, str) else _aligned(b) for b in blocks)


def as_html(blocks: Sequence[Block]) -> str:
    def row(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(
        f"<p>{html.escape(block)}</p>"
        if isinstance(block, str)
        else f"<table>{row(block[0], 'th')}{''.join(row(r, 'td') for r in block[1:])}</table>"
        for block in blocks
    )


def wrap(text: str) -> str:
    return textwrap.fill(text, 88, break_on_hyphens=False, break_long_words=False)


def _estimates(fits: Sequence["Fit"]) -> Table:
    rows: list[tuple[str, list[float | None]]] = [
        *((name, [fit.coefficients[j] for fit in fits]) for j, name in enumerate(fits[0].names)),
        ("noise scale (sigma_v)", [fit.sigma_v for fit in fits]),
        ("inefficiency scale", [fit.scale for fit in fits]),
        ("gamma shape", [fit.shape if fit.model.endswith("/gamma") else None for fit in fits]),
        ("log-likelihood", [fit.loglik for fit in fits]),
    ]
    return [["", *(fit.model for fit in fits)]] + [
        [name, *map(_number, values)]
        for name, values in rows
        if any(value is not None for value in values)
    ]


def _tests(results: Sequence["GoodnessOfFit"]) -> Table:
    rows: dict[tuple[str, float], list[str]] = {}
    for position, result in enumerate(results):
        decimals = max(3, len(str(result.n_resamples)))
        for test, lam, statistic, pvalue in result.table.itertuples(index=False):
            cells = rows.setdefault((test, np.nan_to_num(lam)), [""] * 2 * len(results))
            cells[2 * position : 2 * position + 2] = f"{statistic:#.4g}", f"{pvalue:.{decimals}f}"
    order = sorted(rows, key=lambda key: (key[0] != "cf_combined", not key[0].startswith("cf")))
    models = ["", *(cell for result in results for cell in (result.fit.model, ""))]
    headings = [models] * (len(results) > 1) + [["", *["statistic", "p-value"] * len(results)]]
    return headings + [
        [f"{test}, lambda = {lam:g}" if lam else test, *rows[test, lam]] for test, lam in order
    ]


def _verdict(result: "GoodnessOfFit") -> str:
    model, pvalue, test = result.fit.model, result.pvalue, "cf_combined"
    if pvalue is None and len(result.table) == 1:
        test, pvalue = result.table["test"][0], result.table["pvalue"][0]
    if pvalue is None:
        count = (result.table["pvalue"] <= LEVEL).sum()
        return (
            f"{count} of these {len(result.table)} tests reject {model} at the {LEVEL:.0%} level. "
            "Go by one chosen in advance, or by cf_combined."
        )
    if 1 / (result.n_resamples + 1) > LEVEL:
        return f"With so few resamples, no test can reject {model} at the {LEVEL:.0%} level."
    evidence = f"at the {LEVEL:.0%} level ({test}, p = {pvalue:.3g})"
    if pvalue <= LEVEL:
        return f"The data reject {model} {evidence}: the errors do not follow this law."
    return f"The data do not reject {model} {evidence}: the law is tenable, though not proven."


def _number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.6f}" if 1e-3 <= abs(value) < 1e9 else f"{value:.4e}"


def _aligned(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        "  " + "   ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in table
    )
