"""A plan as JSON, from which any machine can make its shards and its rates."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from sfgof.core.statistics import Column
from sfgof.study.cases import Case
from sfgof.study.cells import Cell
from sfgof.study.plan import CellPlan, Plan
from sfgof.study.shards import Shard
from sfgof.study.supplied import Supplied

_LISTS_OF_CELLS = ("cells", "size_cells")


def plan_as_text(plan: Plan) -> str:
    """A plan as JSON. What the user's files supply is written once, and cells refer to it."""
    supplied: dict[Supplied, int] = {}

    def written(cell: CellPlan) -> dict[str, Any]:
        case = cell.case
        return {
            "settings": case.cell.identity | {"regressors_file": case.cell.regressors_file},
            "tests": case.tests,
            "lambdas": case.lambdas,
            "supplied": supplied.setdefault(case.supplied, len(supplied)),
            "replications": cell.replications,
            "shards": [[s.start, s.stop, s.columns, s.own_tests, s.path] for s in cell.shards],
        }

    record = {entry.name: getattr(plan, entry.name) for entry in fields(plan)}
    record |= {key: list(map(written, record[key])) for key in _LISTS_OF_CELLS}
    return json.dumps(record | {"supplied": list(map(asdict, supplied))})


def read_plan(path: str | Path) -> Plan:
    record = json.loads(Path(path).read_text())
    supplied = [Supplied.from_record(entry) for entry in record.pop("supplied")]

    def read(entry: dict[str, Any]) -> CellPlan:
        cell = Cell(**entry["settings"])
        shards = tuple(_read_shard_entry(cell, *each) for each in entry["shards"])
        case = Case(
            cell, tuple(entry["tests"]), tuple(entry["lambdas"]), supplied[entry["supplied"]]
        )
        return CellPlan(case, entry["replications"], shards)

    record |= {key: tuple(map(read, record[key])) for key in _LISTS_OF_CELLS}
    record |= {key: tuple(record[key]) for key in ("gaps", "alphas")}
    return Plan(**record)


def _read_shard_entry(
    cell: Cell, start: int, stop: int, columns: list[Any], own_tests: list[Any], path: str
) -> Shard:
    """A shard from its fields as JSON gives them back, with lists in place of tuples."""
    as_columns = tuple(Column(*column) for column in columns)
    return Shard(cell, start, stop, as_columns, tuple(map(tuple, own_tests)), path)
