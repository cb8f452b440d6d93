"""NUTS on a mixture: the exchangeable site against plain Beta sticks, in draws a gradient."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from numpy.typing import NDArray
from numpyro.infer import MCMC, NUTS
from sklearn import datasets
from sklearn.decomposition import PCA
from sklearn.preprocessing import scale

from aifa.approximations.exchangeable import Exchangeable
from aifa.approximations.simplex import TSB
from aifa.error.choice import choose_atoms
from aifa.exceptions import FitError
from aifa.experiments.speed import nuts_reference as reference
from aifa.experiments.speed.timing import Row, table
from aifa.inference.diagnostics import effective_draws, standard_error
from aifa.processes.dirichlet import PitmanYorProcess

_OBSERVATIONS, _CHAINS, _SWEEPS_A_DRAW, _PRIOR_DRAWS = 50, 2, 100, 64
LogWeights = Callable[[jax.Array, float, int], jax.Array]


class Fit(NamedTuple):
    draws: dict[str, NDArray]  # chains × draws
    gradients: int
    divergent: float
    seconds: float


def exchangeable(concentration: jax.Array, discount: float, atoms: int) -> jax.Array:
    process = PitmanYorProcess(concentration, discount)
    return Exchangeable(process, atoms).numpyro_log_sizes("log_weights")


def beta_sticks(concentration: jax.Array, discount: float, atoms: int) -> jax.Array:
    law = dist.Beta(1 - discount, concentration + discount * np.arange(1, atoms))
    breaks = numpyro.sample("breaks", law.to_event(1))
    logs = jnp.pad(jnp.log(breaks), (0, 1)) + jnp.pad(jnp.log1p(-breaks).cumsum(), (1, 0))
    return numpyro.deterministic("log_weights", logs)


def _model(log_weights: LogWeights, discount: float, atoms: int, points: jax.Array) -> None:
    logs = log_weights(numpyro.sample("concentration", dist.Gamma(1.0, 1.0)), discount, atoms)
    spread = numpyro.sample(
        "spread", dist.LogNormal(reference.LOG_SPREAD_MEAN, reference.LOG_SPREAD_DEVIATION)
    )
    centres = numpyro.sample("centres", dist.Normal(0, reference.CENTRE_SPREAD).expand([atoms]))
    joint = logs + dist.Normal(centres, spread).log_prob(points)
    numpyro.factor("points", jax.nn.logsumexp(joint, -1).sum())


def _fit(rng: np.random.Generator, mcmc: MCMC, points: NDArray) -> Fit:
    start = time.process_time()
    mcmc.run(jax.random.key(rng.integers(2**31)), points, extra_fields=["num_steps"])
    draws = jax.device_get(mcmc.get_samples(group_by_chain=True))
    seconds, extra = time.process_time() - start, mcmc.get_extra_fields()
    clusters = np.zeros(draws["spread"].shape)
    for at in np.ndindex(clusters.shape):
        gaps = (points - draws["centres"][at]) / draws["spread"][at]
        joint = draws["log_weights"][at] - gaps**2 / 2
        clusters[at] = len(np.unique((joint + rng.gumbel(size=joint.shape)).argmax(-1)))
    kept = {"concentration": draws["concentration"], "clusters": clusters}
    return Fit(kept, int(extra["num_steps"].sum()), float(extra["diverging"].mean()), seconds)


def _points(rng: np.random.Generator, data: str) -> NDArray:
    """The first principal component, with unit variance, of a few rows."""
    rows = rng.permutation(getattr(datasets, f"load_{data}")().data)[:_OBSERVATIONS]
    return scale(PCA(1, svd_solver="full").fit_transform(scale(rows)))


def _pace(fit: Fit, name: str) -> float:
    return 1e4 * effective_draws(fit.draws[name]) / fit.gradients


def _rows(case: str, exact: dict[str, NDArray], ours: Fit, sticks: Fit) -> list[Row]:
    rows = [
        Row(f"{case}: mean of the {name}, exact", exact[name].mean(), "") for name in ours.draws
    ]
    for label, fit, held in [("exchangeable", ours, 1.0), ("Beta sticks", sticks, np.nan)]:
        where = f"{case}, {label}"
        for name, draws in fit.draws.items():
            error = np.hypot(standard_error(draws), standard_error(exact[name])).item()
            gap = abs(draws.mean() - exact[name].mean()) / error
            rows += [
                Row(f"{where}: mean of the {name}", draws.mean(), ""),
                Row(f"{where}: its gap from the exact one", gap, "standard errors", most=3 * held),
                Row(
                    f"{where}: effective draws of the {name}", _pace(fit, name), "in 10⁴ gradients"
                ),
            ]
        rows += [
            Row(f"{where}: gradients a draw", fit.gradients / draws.size, ""),
            Row(f"{where}: divergent draws", 100 * fit.divergent, "%", most=0.5 * held),
            Row(f"{where}: time, with compilation and warm-up", fit.seconds, "CPU s"),
        ]
    gain = _pace(ours, "clusters") / _pace(sticks, "clusters")
    return [*rows, Row(f"{case}: gain in draws of the clusters a gradient", gain, "times", least=5)]


def measure(
    data: list[str], discounts: list[float], tolerance: float, draws: int, seed: int
) -> dict[str, pd.DataFrame]:
    """Each prior gets the K that meets the tolerance, on average over the prior of α."""
    rng, rows = np.random.default_rng(seed), []
    points = {name: _points(rng, name) for name in data}
    concentrations = -np.log((np.arange(_PRIOR_DRAWS) + 0.5) / _PRIOR_DRAWS)
    for discount in discounts:
        process, fits = PitmanYorProcess(concentrations, discount), []
        for kind, log_weights in [(Exchangeable, exchangeable), (TSB, beta_sticks)]:
            atoms = choose_atoms(kind, process, _OBSERVATIONS, tolerance, draws=4000).atoms
            if atoms is None:
                raise FitError(f"no K brings {kind.__name__} within {tolerance:g} of the process")
            rows.append(Row(f"d={discount:g}: atoms of {kind.__name__}", atoms, ""))
            mcmc = MCMC(
                NUTS(partial(_model, log_weights, discount, atoms)),
                num_warmup=max(draws // 2, 10),
                num_samples=draws,
                num_chains=_CHAINS,
                chain_method="sequential",
                progress_bar=False,
                jit_model_args=True,
            )
            # In single precision a plain break can round to 1, which would be unfair to it.
            with jax.enable_x64(True):
                fits.append({name: _fit(rng, mcmc, points[name]) for name in data})
        for name in data:
            exact = reference.exact_draws(
                rng, points[name], (discount, discount), _SWEEPS_A_DRAW * draws
            )
            rows += _rows(f"{name}, d={discount:g}", exact, fits[0][name], fits[1][name])
    return table(rows)
