"""Whole experiments in a line each: the range of the sizes, and which test has the most power."""

from collections.abc import Iterator, Sequence
from itertools import islice, product

import pandas as pd

from sfgof.report.document import Entry, Row, Table
from sfgof.report.experiments import Experiment
from sfgof.report.labels import level, phrase, span, symbol, usual_level
from sfgof.report.tables import bad_sizes, columns_of
from sfgof.words import count, short

_MEASURES = {"size_adjusted": "size-adjusted power", "percent": "power"}
_APART = 3  # paired standard errors; two would be too few for a leader picked among many
_COARSE = 5  # points: a comparison that cannot show such a gap is said to be coarse
_MOST_VERDICTS = 12


def size_tables(study: Sequence[Experiment]) -> Iterator[Table]:
    sizes = pd.concat(e.rates[e.rates["is_size"]].assign(table=e.number) for e in study)
    for alpha in _levels(sizes):
        yield _size_table(sizes[sizes["alpha"] == alpha], alpha)


def leaders(study: Sequence[Experiment], ranking: pd.DataFrame) -> Iterator[str | Table]:
    """Which tests are ahead, in words and then in tables."""
    replications = {e.name: e.rates["replications"].iloc[0] for e in study}
    # A few replications can all decide alike, and so show no error at all.
    one_sample = 100 / (ranking["experiment"].map(replications) * ranking["cells"])
    ranking = ranking.assign(
        behind_se=ranking["behind_se"].clip(lower=one_sample),
        table=ranking["experiment"].map({e.name: e.number for e in study}),
    )
    yield from _verdicts(ranking)
    for alpha, measure in product(_levels(ranking), _MEASURES):
        means = ranking[(ranking["measure"] == measure) & (ranking["alpha"] == alpha)]
        yield from [_power_table(means, measure, alpha)] if len(means) else []


def _levels(rows: pd.DataFrame) -> list[float]:
    """The usual level of each experiment, so that none is left out."""
    return list(dict.fromkeys(usual_level(a) for _, a in rows.groupby("table")["alpha"]))


def _size_table(sizes: pd.DataFrame, alpha: float) -> Table:
    each, columns = columns_of(sizes)
    sizes = sizes.assign(
        column=list(map(columns.index, each)), bad=bad_sizes(sizes), panel=_panels(sizes)
    )
    rows = [
        Row(
            str(panel),
            (str(table), short(str(null))),
            {
                columns[part["column"].iloc[0]]: Entry(
                    span(part["percent"], between="\N{EN DASH}"), marked=any(part["bad"])
                )
                for _, part in group.groupby("column")
            },
        )
        for (panel, table, null), group in sizes.groupby(["panel", "table", "null_model"])
    ]
    note = "In percent. A range is marked if it holds a size that its table marks."
    caption = f"Size at the {level(alpha)} level: the range over the cells of each table"
    return Table(
        f"sizes:{alpha}", caption, note, ("Table", "Null"), rows, columns, r"\lambda", detail=False
    )


def _power_table(means: pd.DataFrame, measure: str, alpha: float) -> Table:
    each, columns = columns_of(means)
    rows: dict[int, Row] = {}
    for found, panel, column, tied in zip(
        means.to_dict("records"), _panels(means), each, _is_tied(means), strict=True
    ):
        stubs = str(found["table"]), short(found["null_model"]), str(found["cells"])
        entry = Entry(f"{found['mean']:.1f}", marked=tied, error=f"{found['mc_se']:.1f}")
        rows.setdefault(found["group"], Row(panel, stubs, {})).entries[column] = entry
    return Table(
        f"mean:{measure}:{alpha}",
        f"Mean {_MEASURES[measure]} at the {level(alpha)} level",
        f"In percent, with Monte Carlo standard errors of {span(means['mc_se'])} points. Marked: "
        "the leader, and the tests that are within three paired standard errors of it.",
        ("Table", "Null", "Cells"),
        sorted(rows.values(), key=lambda row: row.panel),
        columns,
        r"\lambda",
        detail=False,
    )


def _verdicts(ranking: pd.DataFrame) -> Iterator[str]:
    """A sentence for each of the first groups, on size-adjusted power where it has that."""
    groups = ranking.assign(panel=_panels(ranking)).groupby("group")
    for _, group in islice(groups, _MOST_VERDICTS):
        group = group[group["alpha"] == usual_level(group["alpha"])]
        adjusted, raw = (group[group["measure"] == name] for name in _MEASURES)
        means = adjusted if len(adjusted) > 1 else raw
        if len(means) < 2:
            continue
        first, rest = means.iloc[0], means.iloc[1:]
        where = filter(None, [phrase("null_model", first["null_model"]), first["panel"]])
        sentence = (
            f"Table {first['table']} ({', '.join(where)}, {count(first['cells'], 'cell')}, "
            f"{level(first['alpha'])} level): the highest mean {_MEASURES[first['measure']]}, "
            f"{first['mean']:.1f}%, is that of {_names(means[:1])}."
        )
        tied, behind = rest[_is_tied(rest)], rest[~_is_tied(rest)]
        if len(tied):
            sentence += f" Not told apart from it: {_names(tied)}."
        if len(behind):
            who = "the others" if len(tied) else "all others"
            sentence += f" It is ahead of {who}, by {span(behind['behind'])} points."
        if len(tied) and (reach := _APART * tied["behind_se"].median()) > _COARSE:
            sentence += (
                f" This comparison is too coarse to show a gap of less than {reach:.0f} points."
            )
        left_out = pd.concat([means, raw]).drop_duplicates(["test", "lambda"])[len(means) :]
        if len(left_out):
            sentence += (
                f" Not compared, for want of a size cell: {_names(left_out)}, with an unadjusted "
                f"power of {span(left_out['mean'])}%."
            )
        yield sentence


def _is_tied(means: pd.DataFrame) -> "pd.Series[bool]":
    return ~(means["behind"] > _APART * means["behind_se"])


def _names(rows: pd.DataFrame) -> str:
    return "; ".join(map(symbol, rows["test"], rows["lambda"]))


def _panels(rows: pd.DataFrame) -> list[str]:
    """How each row's tests were fitted and calibrated, as far as the rows differ in that."""
    keys = [key for key in ("estimator", "bootstrap") if rows[key].nunique() > 1]
    words = ([phrase(key, value) for value in rows[key]] for key in keys)
    return [", ".join(row) for row in zip(*words, strict=True)] or [""] * len(rows)
