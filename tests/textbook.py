"""Textbook forms that the optimised core is compared with. None calls the core's numerics."""

import mpmath as mp
import numpy as np
from scipy import optimize, special, stats

from examples import plain_paper


def draw(model, rng, n, scale):
    """Draw n errors v - scale u from a model."""
    return model.noise.draw(rng, n) - scale * model.inefficiency.draw(rng, n)


def double_sum(residuals, lam, shape):
    """Return the paper's closed form for shape 1 or 2, in 40 digits because it cancels."""
    with mp.workdps(40):
        e = np.array([mp.mpf(float(x)) for x in residuals])
        return float(plain_paper.double_sums(e, e, [mp.mpf(float(lam))], shape)[0])


def weighted_integral(squared_contrast, residuals, lam, end):
    """Return n times the integral of squared_contrast(t, ecf) exp(-lam |t|), by brute force.

    It sums Gauss-Legendre panels of equal length up to `end`. The first is halved again and again
    towards zero, where the contrast may have a cusp.
    """
    nodes, weights = np.polynomial.legendre.leggauss(16)

    def over_panels(starts, length):
        # exp(i (start + offset) e) is a product, so the ECF at all nodes is a matrix product.
        offsets = length * (nodes + 1) / 2
        waves = np.exp(1j * np.outer(starts, residuals)) @ np.exp(1j * np.outer(residuals, offsets))
        t, ecf = np.add.outer(starts, offsets), waves / len(residuals)
        return length * (squared_contrast(t, ecf) * np.exp(-lam * t) @ weights).sum()

    step = min(0.5, 8 / (2 * np.abs(residuals).max() + lam))
    total = over_panels([0], step * 2.0**-30)
    total += sum(over_panels([length], length) for length in step * 2.0 ** np.arange(-30, 0))
    starts = np.arange(step, end, step)
    for chunk in np.array_split(starts, 1 + len(starts) * len(residuals) // 10**6):  # for memory
        total += over_panels(chunk, step)
    return len(residuals) * total


def tailored_integral(residuals, lam, shape):
    """Return the paper's T for any gamma shape, from the integral that defines it."""

    def squared(t, ecf):
        return ((1 + 1j * t) ** shape * ecf).imag ** 2

    return weighted_integral(squared, residuals, lam, (70 + 5 * shape) / lam)


def log_density(name, errors, sigma_v, scale):
    """Return the log-density of the error in one of the three classical models."""
    if name == "halfnormal":
        total = np.hypot(scale, sigma_v)
        z, slant = errors / total, scale / sigma_v
        return np.log(np.sqrt(2 / np.pi) / total) - z**2 / 2 + special.log_ndtr(-z * slant)
    if name == "exponential":
        return plain_paper.log_density(errors, sigma_v, scale, 1)
    # The plain form for shape 2 cancels far out in the tail, where the lower bound puts points.
    z = -errors / sigma_v - sigma_v / scale
    mills = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
    far = np.minimum(z, -30)
    factor = np.where(z < -300, -1 / far + 2 / far**3 - 10 / far**5, z + mills)
    return log_density("exponential", errors, sigma_v, scale) + np.log(sigma_v / scale * factor)


def multistart_loglik(name, y, X, max_ratio=100, starts=14):
    """Return the best log-likelihood that SciPy finds from starts along the range of ratios."""
    design = np.column_stack([np.ones(len(y)), X])
    ols = np.linalg.lstsq(design, y)[0]
    residuals = y - design @ ols
    limits = np.log([0.001, max_ratio])
    mean_u, variance_u = {"exponential": (1, 1), "gamma(2)": (2, 2)}.get(name, (0.798, 0.363))

    def loss(x):
        errors, scale = y - design @ x[2:], np.exp(x[0])
        return -log_density(name, errors, scale * np.exp(x[1]), scale).sum()

    best = np.inf
    for rho in np.linspace(*limits, starts):
        scale = residuals.std() / np.sqrt(variance_u + np.exp(2 * rho))
        start = np.concatenate([[np.log(scale), rho], ols])
        start[2] += max(mean_u * scale, residuals.max() - 2 * scale * np.exp(rho))
        bounds = [(start[0] - 5, start[0] + 5), limits] + [(None, None)] * len(ols)
        with np.errstate(all="ignore"):
            best = min(
                best, optimize.minimize(loss, start, method="SLSQP", bounds=bounds, tol=1e-12).fun
            )
    return -best


def mp_log_density(noise, inefficiency, w, ratio):
    """Return the log-density of w = v - u / ratio by mpmath.

    Each of the two distributions is a pair of a base name and a parameter.
    """
    with mp.workdps(25):
        w, ratio = mp.mpf(float(w)), mp.mpf(float(ratio))
        shape = mp.mpf(inefficiency[1] if inefficiency[0] == "gamma" else 1)
        if noise[0] == "normal" and inefficiency[0] == "gamma":
            z = -w - ratio  # a parabolic cylinder function, with no quadrature
            log_i = mp.log(mp.npdf(0) * mp.pcfd(-shape, -z)) - z * z / 4
            return float(shape * mp.log(ratio) + w * ratio + ratio**2 / 2 + log_i)

        df = mp.mpf(noise[1] or 1)
        constant = mp.loggamma((df + 1) / 2) - mp.loggamma(df / 2) - mp.log(mp.pi * df) / 2

        def log_integrand(u):  # without u^(shape - 1), which the substitution s = u^shape absorbs
            v = w + u / ratio
            if noise[0] == "normal":
                log_g = -v * v / 2 - mp.log(2 * mp.pi) / 2
            else:
                log_g = constant - (df + 1) / 2 * mp.log1p(v * v / df)
            if inefficiency[0] == "gamma":
                return log_g - u - mp.loggamma(shape + 1)
            return log_g - u * u / 2 + mp.log(2 / mp.pi) / 2

        mode = max(-w * ratio, 0)
        points = {0, *(mp.mpf(4) ** j for j in range(-10, 5))}
        for centre in (mode, mode / (1 + ratio**2)):
            points |= {centre + sign * min(ratio, 1) * 4**j for sign in (-1, 1) for j in range(7)}
        points = sorted(point for point in points if point >= 0)
        top = max(log_integrand(u) + (shape - 1) * mp.log(u) for u in points[1:])
        total = (
            mp.quad(
                lambda s: mp.exp(log_integrand(s ** (1 / shape)) - top), [u**shape for u in points]
            )
            if shape < 1
            else mp.quad(
                lambda u: shape * u ** (shape - 1) * mp.exp(log_integrand(u) - top), points
            )
        )
        return float(top + mp.log(total))


def combined(rows, reference=None):
    """Return cf_combined by its steps 2 and 3 or, given one more column, omnibus.

    The last column is the ratio.

    Without a reference, each row is ranked among the other rows.
    """
    pool = rows if reference is None else reference
    size, ratios = len(pool), np.sort(pool[:, -1])
    groups, values = np.clip(size // 20, 1, 5), []
    for position, row in enumerate(rows):
        middle_rank = ((ratios < row[-1]).sum() + (ratios <= row[-1]).sum()) / 2
        group = min(int(groups * middle_rank / size), groups - 1)
        low, *_, high = ratios[group * size // groups : (group + 1) * size // groups]
        others = np.delete(rows, position, 0) if reference is None else reference
        peers = others[(low <= others[:, -1]) & (others[:, -1] <= high)]
        overall = ((others >= row).sum(axis=0) + 1) / (len(others) + 1)
        pvalues = (((peers >= row).sum(axis=0) + overall) / (len(peers) + 1))[:-1]
        minus_log_p = -np.log(pvalues)
        values.append(
            np.average(minus_log_p[:6], weights=[0.5, 1, 2, 3, 4, 5]) + minus_log_p[6:].sum()
        )
    return np.array(values)


def cf_distance(y, model_cf):
    """Return what the estimator `cf` minimises, as a function of the parameters of `model_cf`."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    nodes = 3 * (nodes + 1)  # on (0, 6)
    t, weights = nodes * 1.349 / stats.iqr(y), 3 * weights * np.exp(-nodes)
    ecf = np.exp(1j * np.outer(t, y)).mean(axis=1)
    return lambda x: weights @ np.abs(ecf - model_cf(t, *x)) ** 2
