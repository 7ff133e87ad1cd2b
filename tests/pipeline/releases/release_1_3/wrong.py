import numpy as np

generator = np.random.default_rng(7)


def coin(sample):
    return {"pvalue": generator.random()}


def global_noise(rng, v, u, X):
    return {"y": np.random.normal(size=len(v)) - u}  # noqa: NPY002
