"""Write simulated_farms.csv: invented farms with normal noise and half-normal inefficiency."""

from pathlib import Path

import numpy as np
import pandas as pd

rng = np.random.default_rng(2022)
n = 400
land = rng.lognormal(2.5, 0.6, n)
labour = 30 * land**0.7 * rng.lognormal(0, 0.35, n)
error = rng.normal(0, 0.08, n) - np.abs(rng.normal(0, 0.5, n))
output = np.exp(1 + 0.45 * np.log(land) + 0.5 * np.log(labour) + error)
farms = pd.DataFrame({"land": land, "labour": labour, "output": output})
farms.round(2).to_csv(Path(__file__).with_name("simulated_farms.csv"), index=False)
