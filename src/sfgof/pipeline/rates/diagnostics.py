"""Look for signs that a user's test returns something other than what we take it to return."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sfgof.core.statistics.definition import DECISION, UNDEFINED
from sfgof.extensions.user_tests import (
    LOOKS_LIKE_PVALUES_NOTE,
    RETURN_VALUE_ADVICE,
    look_like_pvalues,
)
from sfgof.pipeline.rates.evaluation import Evaluation
from sfgof.pipeline.shards.shard import Shard
from sfgof.pipeline.study.cases import Case


class Diagnostics:
    """Diagnostics collect what the cells of an experiment show of each of the user's functions."""

    def __init__(self) -> None:
        self._extremes: dict[str, list[float]] = defaultdict(list)  # of its numbers in each cell
        self._sizes: dict[str, list[float]] = defaultdict(list)  # of a test with its own decision
        self._powers: dict[str, list[tuple[float, float, int]]] = defaultdict(list)
        self._recorded: dict[str, str] = {}  # in the shards, by the key of a function

    def add_recorded(self, case: Case, shards: Iterable[Shard]) -> None:
        """Add the warnings that the shards have recorded for this case's user functions."""
        for shard in shards:
            self._recorded |= {
                key: note for key, note in shard.diagnostics if key in case.code_digests
            }

    def add(self, case: Case, evaluation: Evaluation) -> None:
        """Collect the range, the size and the power of the user's tests in one cell."""
        for (column, alpha), rate in evaluation.rates.items():
            if not (test := case.procedure.reported[column]).user_function:
                continue
            values = evaluation.replications["statistic"][:, case.columns.index(column)]
            if not test.decides and (defined := values[values != UNDEFINED]).size:
                self._extremes[test.name] += [defined.min(), defined.max()]
            if not case.cell.null_is_true:  # size-adjusted power is set beside the nominal level
                power = evaluation.adjusted.get((column, alpha), rate)[0]
                self._powers[test.name].append((power, 100 * alpha, len(values)))
            elif test.returns == DECISION:
                self._sizes[test.name].append(rate[0])

    def frame(self) -> pd.DataFrame:
        """Return a row with a warning for each function that looks wrong."""
        signs = {
            name: "has less power than size"
            for name in self._powers
            if self._has_power_below_size(name)
        }
        for name, values in self._extremes.items():
            if look_like_pvalues(values):
                signs[name] = LOOKS_LIKE_PVALUES_NOTE
        notes = [
            (name, f"Your test {name} {sign}. {RETURN_VALUE_ADVICE}")
            for name, sign in signs.items()
        ]
        return pd.DataFrame([*self._recorded.items(), *notes], columns=["test", "note"])

    def _has_power_below_size(self, name: str) -> bool:
        """Return whether a test's mean power is three binomial standard errors below its size."""
        power, level, replications = np.mean(self._powers[name], axis=0)
        size = np.mean(self._sizes[name] or level)
        return bool(power < size - 3 * np.sqrt(size * (100 - size) / replications))
