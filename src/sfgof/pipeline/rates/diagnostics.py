"""Signs that a user's code does something else than we take it for."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sfgof.core.statistics.definition import DECISION, UNDEFINED
from sfgof.extensions.user_tests import LIKE_PVALUES, WHAT_TO_RETURN, look_like_pvalues
from sfgof.pipeline.rates.evaluation import Evaluation
from sfgof.pipeline.shards.shard import Shard
from sfgof.pipeline.study.cases import Case


class Diagnostics:
    """What the cells of an experiment show of each of the user's tests."""

    def __init__(self) -> None:
        self._extremes: dict[str, list[float]] = defaultdict(list)  # of its numbers in each cell
        self._sizes: dict[str, list[float]] = defaultdict(list)  # of a test with its own decision
        self._powers: dict[str, list[tuple[float, float, int]]] = defaultdict(list)
        self._recorded: dict[str, str] = {}  # in the shards, by the key of a function

    def add_recorded(self, case: Case, shards: Iterable[Shard]) -> None:
        """Take over what the jobs found on the functions that this case uses."""
        for shard in shards:
            self._recorded |= {key: note for key, note in shard.diagnostics if key in case.code}

    def add(self, case: Case, evaluation: Evaluation) -> None:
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
        """A row with a note for each function that is in doubt."""
        signs = {name: "has less power than size" for name in self._powers if self._is_weak(name)}
        for name, values in self._extremes.items():
            if look_like_pvalues(values):
                signs[name] = LIKE_PVALUES
        notes = [
            (name, f"Your test {name} {sign}. {WHAT_TO_RETURN}") for name, sign in signs.items()
        ]
        return pd.DataFrame([*self._recorded.items(), *notes], columns=["test", "note"])

    def _is_weak(self, name: str) -> bool:
        """Whether its mean power is three binomial standard errors below its size."""
        power, level, replications = np.mean(self._powers[name], axis=0)
        size = np.mean(self._sizes[name] or level)
        return bool(power < size - 3 * np.sqrt(size * (100 - size) / replications))
