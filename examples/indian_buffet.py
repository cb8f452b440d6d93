"""The linear–Gaussian Indian buffet, on four images like Griffiths and Ghahramani's (2011).

Each row is a sum of some of the images, plus noise. The sampler is in NumPy. It integrates the
images out, because a new one that is drawn from its prior would never suit 36 pixels.

python examples/indian_buffet.py [FIGURE] [DRAWS]
"""

import sys
from itertools import product

import matplotlib.pyplot as plt
import numpy as np

from aifa.approximations import Exchangeable
from aifa.error import check_fit
from aifa.processes import IBP, BetaProcess

ATOMS, ROWS, NOISE, BLOCK, WARM_UP = 20, 100, 0.5, 5, 40
DRAWS = int(sys.argv[2]) if len(sys.argv) > 2 else 500
SHAPES = ["010 111 010", "111 101 111", "100 110 111", "111 010 010"]  # one in each corner
IMAGES = np.array(
    [
        np.kron(corner.reshape(2, 2), [[int(bit) for bit in row] for row in shape.split()]).ravel()
        for corner, shape in zip(np.eye(4), SHAPES, strict=True)
    ]
)
PATTERNS = np.array(list(product([0, 1], repeat=BLOCK)))

rng = np.random.default_rng(0)
data = rng.normal(rng.integers(2, size=(ROWS, 4)) @ IMAGES, NOISE)
prior = Exchangeable(BetaProcess(mass=1.0), ATOMS)


def images_given(uses):
    """Their posterior mean, and its covariance over the noise's. A pixel is Normal(0, 1)."""
    doubt = np.linalg.inv(uses.T @ uses + NOISE**2 * np.eye(ATOMS))
    return doubt @ (uses.T @ data), doubt


def draw_uses(uses, log_sizes):
    """Row by row, and several atoms at once, so that a row can trade one feature for others."""
    log_odds = log_sizes - np.log(-np.expm1(log_sizes))
    for row, point in enumerate(data):
        used, uses[row] = uses[row].copy(), 0
        images, doubt = images_given(uses)
        for block in rng.permutation(ATOMS).reshape(-1, BLOCK):
            options = np.tile(used, (len(PATTERNS), 1))
            options[:, block] = PATTERNS
            variances = NOISE**2 * (1 + (options @ doubt * options).sum(1))
            misfits = ((point - options @ images) ** 2).sum(1) / variances
            logs = options @ log_odds - (misfits + len(point) * np.log(variances)) / 2
            used = options[np.argmax(logs + rng.gumbel(size=len(logs)))]
        uses[row] = used


def log_posterior(uses):
    images, doubt = images_given(uses)
    fit = (data * (uses @ images)).sum() / NOISE**2 + data.shape[1] * np.linalg.slogdet(doubt)[1]
    return fit / 2 + IBP(prior.process).log_probability(uses)


def untangle(uses):
    """Row updates seldom find a missing image, or undo a sum of true ones. These moves do."""
    best = log_posterior(uses)

    def offer(atom, column):
        nonlocal best
        tried = uses.copy()
        tried[:, atom] = column
        if (found := log_posterior(tried)) > best - rng.exponential():
            uses[:], best = tried, found

    unexplained = np.linalg.svd(data - uses @ images_given(uses)[0], full_matrices=False)[0][:, 0]
    for sign in (1, -1):
        offer(uses.sum(0).argmin(), sign * unexplained > 0)
    for one, other in product(np.flatnonzero(uses.any(0)), repeat=2):
        offer(one, uses[:, one] != uses[:, other])
        offer(one, uses[:, [one, other]].max(1))
        offer(one, 1 - uses[:, one])


def chain():
    uses = rng.integers(2, size=(ROWS, ATOMS)) * (np.arange(ATOMS) < 10) * 1.0
    log_sizes = prior.draw(rng)
    for sweep in range(WARM_UP + DRAWS):
        log_sizes = prior.gibbs_update(rng, log_sizes, uses.sum(0), ROWS)
        draw_uses(uses, log_sizes)
        if sweep >= WARM_UP:
            yield uses.copy()
        elif 10 < sweep < WARM_UP - 10:  # It only finds a start, so it need not keep the posterior.
            untangle(uses)


draws = np.array([list(chain()) for _ in range(2)])  # chains × draws × rows × atoms
check, in_use = check_fit(prior, labels=draws), draws.any(axis=2).sum(axis=2)
print(check)
print(f"features: {in_use.mean():.2f} ± {in_use.std():.2f} (truth {len(IMAGES)})")

last = draws[-1, -1]
features = images_given(last)[0][last.any(0)]
panels = {"true images": IMAGES, "some rows": data[: len(features)], "images found": features}
size = 3, max(len(features), len(IMAGES))
figure, axes = plt.subplots(*size, figsize=(9, 6), layout="constrained")
for row, (title, images) in zip(axes, panels.items(), strict=True):
    row[0].set_ylabel(title)
    for axis, image in zip(row, images, strict=False):
        axis.imshow(image.reshape(6, 6), cmap="Greys", vmin=-0.5, vmax=1.5)
plt.setp(axes, xticks=[], yticks=[])
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "indian_buffet.png", dpi=120)
