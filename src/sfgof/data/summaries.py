"""Write notes on where a summary, such as `mean(m)`, differs from R's."""

from collections.abc import Iterator

import numpy as np

from sfgof.data.language import values
from sfgof.data.language.evaluation import Rows
from sfgof.data.language.expressions import Expression
from sfgof.data.language.functions import SUMMARIES


def notes_on_summaries(expressions: list[Expression], selected: Rows, used: Rows) -> Iterator[str]:
    """Yield a note for each way in which a summary within the expressions differs from R's."""
    for expression in expressions:
        for node in expression.nodes():
            if node.kind == "call" and node.head in SUMMARIES:
                yield from _differences_from_r(node, selected, used)


def _differences_from_r(summary: Expression, selected: Rows, used: Rows) -> Iterator[str]:
    name, keywords = summary.name, dict(summary.keywords)
    if not np.allclose(used.evaluate(summary), selected.evaluate(summary), rtol=1e-12, atol=0):
        yield f"{name} is that of the rows used; R would count those left out too."
    argument = keywords["x"] if "x" in keywords else summary.arguments[0]
    summarised = values.numbers(selected.evaluate(argument))
    gives_na_rm = "na.rm" in keywords or len(summary.arguments) == 3  # quantile(x, 0.5, TRUE)
    if np.isnan(summarised).any() and not gives_na_rm:
        yield f"{name} ignores missing values; R does so only with na.rm = TRUE."
    if np.isinf(summarised).any():
        yield f"{name} ignores infinite values; R would count them."
