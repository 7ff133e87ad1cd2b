def mixture(rng, size, share):
    return rng.exponential(size=size) * (rng.random(size) >= share)


def top(sample):
    return sample.residuals.max() / sample.sigma_v
