"""The plain forms that the tuned core is held to. Nothing here calls the core's numerics."""

from itertools import pairwise

import mpmath as mp
import numpy as np
from scipy import optimize, special

from examples import plain_paper


def draw(model, rng, n, scale):
    return model.noise.draw(rng, n) - scale * model.inefficiency.draw(rng, n)


def double_sum(residuals, lam, shape):
    """The paper's closed forms for shapes 1 and 2, in 40 digits because they cancel."""
    with mp.workdps(40):
        e = np.array([mp.mpf(float(x)) for x in residuals])
        return float(plain_paper.double_sums(e, e, [mp.mpf(float(lam))], shape)[0])


def weighted_integral(squared_contrast, residuals, lam, end):
    """n times the integral of squared_contrast(t, ecf) exp(-lam |t|), by brute force."""
    step = min(0.5, 8 / (2 * np.abs(residuals).max() + lam))
    edges = np.concatenate(
        [[0], step * 2.0 ** np.arange(-30, 0), np.arange(step, end + step, step)]
    )
    nodes, weights = np.polynomial.legendre.leggauss(16)
    total = 0.0
    for low, high in pairwise(edges):
        t = low + (high - low) * (nodes + 1) / 2
        ecf = np.exp(1j * np.outer(t, residuals)).mean(axis=1)
        total += (high - low) * weights @ (squared_contrast(t, ecf) * np.exp(-lam * t))
    return len(residuals) * total


def tailored_integral(residuals, lam, shape):
    def squared(t, ecf):
        return ((1 + 1j * t) ** shape * ecf).imag ** 2

    return weighted_integral(squared, residuals, lam, (70 + 5 * shape) / lam)


def log_density(name, errors, sigma_v, scale):
    """The three classical densities."""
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
    """The best that a general optimiser finds from starts along the whole range of ratios."""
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
    """The convolution of two laws, each a pair of a name and a parameter, in units of the noise."""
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

        peak = max(-w * ratio, 0)
        points = {0, *(mp.mpf(4) ** j for j in range(-10, 5))}
        for centre in (peak, peak / (1 + ratio**2)):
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
    """Steps 2 and 3 of cf_combined, and with one more column omnibus. The ratio comes last.

    Without a reference, each row is ranked among the other rows.
    """
    everyone = rows if reference is None else reference
    size, ratios = len(everyone), np.sort(everyone[:, -1])
    groups, values = np.clip(size // 20, 1, 5), []
    for position, row in enumerate(rows):
        middle_rank = ((ratios < row[-1]).sum() + (ratios <= row[-1]).sum()) / 2
        group = min(int(groups * middle_rank / size), groups - 1)
        low, *_, high = ratios[group * size // groups : (group + 1) * size // groups]
        others = np.delete(rows, position, 0) if reference is None else reference
        peers = others[(low <= others[:, -1]) & (others[:, -1] <= high)]
        overall = ((others >= row).sum(axis=0) + 1) / (len(others) + 1)
        pvalues = (((peers >= row).sum(axis=0) + overall) / (len(peers) + 1))[:-1]
        surprise = -np.log(pvalues)
        values.append(np.average(surprise[:6], weights=[0.5, 1, 2, 3, 4, 5]) + surprise[6:].sum())
    return np.array(values)
