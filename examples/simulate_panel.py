"""Write simulated_panel.csv: 80 farms over 5 years, whose inefficiency falls with schooling."""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(1)
farm = np.repeat(np.arange(80), 5)
schooling = rng.integers(2, 15, 80)[farm]
land = rng.lognormal(1, 0.6, 80)[farm] * rng.lognormal(0, 0.2, 400)
u = np.exp(0.3 - 0.15 * schooling) * np.abs(rng.normal(size=80))[farm]  # half-normal, and fixed
output = np.exp(1 + 0.8 * np.log(land) + 0.12 * rng.normal(size=400) - u)
columns = {"farm": farm + 1, "year": np.tile(np.arange(2001, 2006), 80), "schooling": schooling}
table = pd.DataFrame(columns | {"land": land, "output": output})
table.to_csv(Path(__file__).with_name("simulated_panel.csv"), index=False, float_format="%.3f")
