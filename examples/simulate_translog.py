"""Write studies/translog.csv: log inputs that follow a skewed firm size, and their products."""

from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(1)
logs = rng.gamma(3, size=(160, 1)) + 0.5 * rng.normal(size=(160, 3))
X = pd.DataFrame(logs, columns=["x1", "x2", "x3"])
for a, b in combinations_with_replacement(["x1", "x2", "x3"], 2):
    X[a + b] = X[a] * X[b]
X.to_csv(Path(__file__).parents[1] / "studies/translog.csv", index=False, float_format="%.6g")
