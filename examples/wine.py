"""What the mixture examples share: their data, and a summary with a figure."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

# Every third of 178 wines of three cultivars (Forina et al., UCI repository), in two dimensions.
wine = load_wine()
points = PCA(2, whiten=True).fit_transform(scale(wine.data))[::3]
cultivars = wine.target[::3]
FIGURE = sys.argv[1] if len(sys.argv) > 1 else "mixture.png"
DRAWS = int(sys.argv[2]) if len(sys.argv) > 2 else 1000  # in each chain


def draw_labels(joint):
    """NUTS sums each wine's cluster out, so it is drawn afterwards, from its log probabilities."""
    joint = np.asarray(joint)
    return (joint + np.random.default_rng(0).gumbel(size=joint.shape)).argmax(-1)


def report(labels, **parameters):
    labels = labels.reshape(-1, len(points))
    clusters = np.array([len(set(row)) for row in labels])
    for name, draws in {"clusters": clusters, **parameters}.items():
        print(f"{name}: {float(draws.mean()):.2f} ± {float(draws.std()):.2f}")
    labels = labels[:: len(labels) // 500 + 1]
    together = labels[:, :, None] == labels[:, None, :]
    typical = labels[((together - together.mean(0)) ** 2).sum((1, 2)).argmin()]
    colours = plt.get_cmap("tab10")(np.unique(typical, return_inverse=True)[1] % 10)
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for cultivar, marker in enumerate("os^"):
        held = cultivars == cultivar
        left.scatter(*points[held].T, c=colours[held], marker=marker)
    left.set(xlabel="first component", ylabel="second component")
    left.set_title("Colour: the cluster in a typical draw. Shape: the cultivar", size=10)
    right.hist(clusters, np.arange(0.5, clusters.max() + 1), density=True, rwidth=0.9)
    right.set(xlabel="clusters in use", ylabel="posterior probability")
    right.locator_params("x", integer=True)
    figure.savefig(FIGURE, dpi=120)
