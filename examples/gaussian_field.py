"""A Gaussian Markov random field, given noisy observations: its mean, samples and variances."""

import numpy as np
import scipy.sparse as sp

from dikin.kernels import Cholesky

NOISE = 0.1  # the standard deviation of an observation


def posterior(side=30, observations=60, seed=0):
    """The precision matrix of a Matérn field on a grid after the observations, and Q·mean."""
    random = np.random.default_rng(seed)
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    root = sp.kronsum(line, line) + 0.05 * sp.eye_array(side**2)
    prior = root @ root
    truth = Cholesky(prior).backward(random.standard_normal(side**2))
    sites = random.choice(side**2, observations, replace=False)
    observe = sp.eye_array(side**2, format="csr")[sites] / NOISE
    seen = observe @ truth + random.standard_normal(observations)
    return prior + observe.T @ observe, observe.T @ seen


def summarise(Q, information, samples=2000, seed=1):
    """The mean, the marginal variances, and samples as columns."""
    factor = Cholesky(Q)
    mean = factor.solve(information)
    z = np.random.default_rng(seed).standard_normal((len(mean), samples))
    return mean, factor.inverse_diagonal(), mean[:, None] + factor.backward(z)


if __name__ == "__main__":
    _, variances, samples = summarise(*posterior())
    print(f"The mean variance is {variances.mean():.3f}, and {samples.var(1).mean():.3f} sampled.")
