def mixture(rng, size, share):
    return rng.exponential(size=size) * (rng.random(size) >= share)
