"""A Dirichlet process mixture in Pyro, on the wine data that ship with scikit-learn.

python examples/dp_mixture.py [FIGURE]
"""

import sys

import matplotlib.pyplot as plt
import pyro
import pyro.distributions as dist
import torch
from sklearn.datasets import load_wine
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from aifa.approximations import FSD, pyro_guide
from aifa.processes import DirichletProcess

ATOMS = 20
wine = load_wine()  # 178 wines of three cultivars (Forina et al., UCI repository)
points = torch.tensor(PCA(2).fit_transform(scale(wine.data)), dtype=torch.float32)


def model():
    concentration = pyro.sample("concentration", dist.Gamma(1.0, 1.0))
    log_weights = FSD(DirichletProcess(concentration), ATOMS).pyro_log_sizes("log_weights")
    spread = pyro.sample("spread", dist.LogNormal(0.0, 0.5))
    centres = pyro.sample("centres", dist.Normal(0.0, 3.0).expand([ATOMS, 2]).to_event(2))
    joint = log_weights + dist.Normal(centres, spread).log_prob(points[:, None]).sum(-1)
    pyro.factor("points", joint.logsumexp(-1).sum())  # each wine's cluster is summed out
    return joint.argmax(-1), log_weights.exp()


pyro.set_rng_seed(0)
guide = pyro_guide(model, init_loc_fn=pyro.infer.autoguide.init_to_sample)
optimiser = pyro.optim.ClippedAdam({"lr": 0.1, "lrd": 0.997})
svi = pyro.infer.SVI(model, guide, optimiser, pyro.infer.Trace_ELBO())
for _ in range(800):
    svi.step()

with torch.no_grad():
    clusters, _ = pyro.condition(model, guide.median())()
    weights = torch.stack([guide()["log_weights"].exp() for _ in range(100)]).mean(0)
print(f"{len(clusters.unique())} of {ATOMS} clusters are in use")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
colours = plt.get_cmap("tab20")(torch.arange(ATOMS) * 2 % 19)
for cultivar, marker in enumerate("os^"):
    held = wine.target == cultivar
    left.scatter(*points[held].T, c=colours[clusters[held]], marker=marker, s=20)
left.set(xlabel="first component", ylabel="second component")
left.set_title("Colour: the cluster found. Shape: the cultivar", size=10)
right.bar(range(1, ATOMS + 1), weights, color=colours)
right.set(xlabel="atom", ylabel="posterior mean weight", xticks=[1, 5, 10, 15, 20])
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "dp_mixture.png", dpi=120)
