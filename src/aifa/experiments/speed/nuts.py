"""NUTS on a mixture: our sites against plain Beta sticks, with blocked Gibbs beside them."""

import math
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

from aifa.approximations.exchangeable import Exchangeable, ExchangeableWithDust
from aifa.approximations.simplex import TSB
from aifa.error.choice import choose_atoms
from aifa.exceptions import FitError
from aifa.experiments.speed import nuts_gibbs
from aifa.experiments.speed import nuts_reference as reference
from aifa.experiments.speed.timing import Row, table
from aifa.inference.diagnostics import effective_draws, standard_error
from aifa.processes.dirichlet import PitmanYorProcess

_SMALL, _LARGE, _CHAINS, _PRIOR_DRAWS = 50, 1000, 2, 64
# Only this one of scikit-learn's data sets has enough rows.
_LARGE_DATA = "digits"
# Sweeps for each draw of NUTS: of the blocked samplers, and of the exact one times its points.
_BLOCKED_SWEEPS, _EXACT_WORK = 5, 5000
_LEAST_EXACT_SWEEPS = 40
OURS, DUST, STICKS = "exchangeable", "exchangeable-dust", "Beta sticks"
LogWeights = Callable[[jax.Array, float, int], jax.Array]


class Fit(NamedTuple):
    draws: dict[str, NDArray]  # chains × draws
    seconds: float
    gradients: float = math.nan  # for each draw
    divergent: float = math.nan


def site(kind: type, concentration: jax.Array, discount: float, atoms: int) -> jax.Array:
    return kind(PitmanYorProcess(concentration, discount), atoms).numpyro_log_sizes("log_weights")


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
    joint = logs[:atoms] + dist.Normal(centres, spread).log_prob(points)
    if len(logs) > atoms:
        alone = dist.Normal(0, jnp.hypot(reference.CENTRE_SPREAD, spread)).log_prob(points)
        joint = jnp.hstack([joint, logs[atoms] + alone])
    numpyro.factor("points", jax.nn.logsumexp(joint, -1).sum())


def _run(
    rng: np.random.Generator, model: Callable[..., None], points: NDArray, draws: int
) -> tuple[MCMC, dict[str, NDArray], float]:
    """With NumPyro's defaults and nothing compiled, as in a new program."""
    mcmc = MCMC(
        NUTS(model),
        num_warmup=draws // 2,
        num_samples=draws,
        num_chains=_CHAINS,
        chain_method="sequential",
        progress_bar=False,
    )
    jax.clear_caches()
    start = time.process_time()
    # In single precision a plain break can round to 1, which would be unfair to it.
    with jax.enable_x64(True):
        mcmc.run(jax.random.key(rng.integers(2**31)), points, extra_fields=["num_steps"])
        found = jax.device_get(mcmc.get_samples(group_by_chain=True))
    return mcmc, found, time.process_time() - start


def _by_nuts(
    rng: np.random.Generator, model: Callable[..., None], points: NDArray, length: int
) -> Fit:
    mcmc, draws, seconds = _run(rng, model, points, length)
    extra = jax.device_get(mcmc.get_extra_fields())
    clusters = np.zeros(draws["spread"].shape)
    for at in np.ndindex(clusters.shape):
        logs, centres, spread = (draws[name][at] for name in ("log_weights", "centres", "spread"))
        # Any dust comes last. Each of its points is a cluster, whose centre is integrated out.
        spreads = np.append(spread + 0 * centres, math.hypot(reference.CENTRE_SPREAD, spread))
        fits = -(((points - np.append(centres, 0)) / spreads) ** 2) / 2 - np.log(spreads)
        labels = (logs + fits[:, : len(logs)] + rng.gumbel(size=(len(points), len(logs)))).argmax(
            -1
        )
        clusters[at] = len(set(labels) - {len(centres)}) + (labels == len(centres)).sum()
    kept = {"concentration": draws["concentration"], "clusters": clusters}
    return Fit(kept, seconds, float(extra["num_steps"].mean()), float(extra["diverging"].mean()))


def _by_gibbs(
    rng: np.random.Generator, kind: type, discount: float, atoms: int, points: NDArray, length: int
) -> Fit:
    start, sweeps = time.process_time(), _BLOCKED_SWEEPS * length
    shape = _CHAINS, sweeps + sweeps // 2
    draws = nuts_gibbs.chains(
        rng, lambda a: kind(PitmanYorProcess(a, discount), atoms), points, shape
    )
    return Fit(
        {name: kept[:, -sweeps:] for name, kept in draws.items()}, time.process_time() - start
    )


def _points(rng: np.random.Generator, data: str, size: int) -> NDArray:
    """The first principal component, with unit variance, of some rows."""
    rows = rng.permutation(getattr(datasets, f"load_{data}")().data)[:size]
    return scale(PCA(1, svd_solver="full").fit_transform(scale(rows)))


def _rows(case: str, exact: dict[str, NDArray], fits: dict[str, Fit]) -> list[Row]:
    names = fits[OURS].draws
    rows = [Row(f"{case}: mean of the {name}, exact", exact[name].mean(), "") for name in names]
    for label, fit in fits.items():
        where = f"{case}, {label}"
        for name, draws in fit.draws.items():
            error = math.hypot(standard_error(draws), standard_error(exact[name]))
            gap = abs(draws.mean() - exact[name].mean()) / error
            pace, rival = (
                effective_draws(one.draws[name]) / one.seconds for one in (fit, fits[STICKS])
            )
            rows += [
                Row(f"{where}: mean of the {name}", draws.mean(), ""),
                Row(f"{where}: its gap from the exact one", gap, "standard errors"),
                Row(f"{where}: effective draws of the {name}", pace, "a CPU second"),
                Row(f"{where}: gain on the sticks for the {name}", pace / rival, "times"),
            ]
        rows.append(Row(f"{where}: time, with compilation and warm-up", fit.seconds, "CPU s"))
        if not math.isnan(fit.gradients):
            rows += [
                Row(f"{where}: gradients a draw", fit.gradients, ""),
                Row(f"{where}: divergent draws", 100 * fit.divergent, "%"),
            ]
    return rows


def _atoms(kind: type, discount: float, size: int, tolerance: float) -> int:
    """The K that meets the tolerance, on average over the prior of α."""
    process = PitmanYorProcess(-np.log((np.arange(_PRIOR_DRAWS) + 0.5) / _PRIOR_DRAWS), discount)
    atoms = choose_atoms(kind, process, size, tolerance, draws=20_000).atoms
    if atoms is None:
        raise FitError(f"no K brings {kind.__name__} within {tolerance:g} of the process")
    return atoms


def compare(
    rng: np.random.Generator,
    data: list[str],
    size: int,
    discount: float,
    tolerance: float,
    draws: int,
) -> list[Row]:
    kinds: dict[str, type] = {OURS: Exchangeable, "TSB": TSB}
    sites = kinds | ({DUST: ExchangeableWithDust} if discount else {})
    atoms = {label: _atoms(kind, discount, size, tolerance) for label, kind in sites.items()}
    setting, points = f"N={size}, d={discount:g}", {name: _points(rng, name, size) for name in data}
    rows = [Row(f"{setting}: atoms of {label}", count, "") for label, count in atoms.items()]
    models = {
        label: partial(_model, partial(site, kind), discount, atoms[label])
        for label, kind in sites.items()
    }
    models[STICKS] = partial(_model, beta_sticks, discount, atoms["TSB"])
    for name, values in points.items():
        fits = {label: _by_nuts(rng, model, values, draws) for label, model in models.items()}
        for label, kind in kinds.items():
            fits[f"Gibbs, {label}"] = _by_gibbs(rng, kind, discount, atoms[label], values, draws)
        sweeps = max(_EXACT_WORK // size, _LEAST_EXACT_SWEEPS) * draws
        exact = reference.exact_draws(rng, values, (discount, discount), sweeps)
        rows += _rows(f"{name}, {setting}", exact, fits)
    if size == _SMALL:
        # A fit of two draws is all compiling.
        ours, sticks = (_run(rng, models[label], values, 2)[2] for label in (OURS, STICKS))
        rows += [
            Row(f"{setting}: compiling the sticks' model", sticks, "CPU s"),
            Row(f"{setting}: compiling that our site adds", ours - sticks, "CPU s"),
        ]
    return rows


def measure(
    data: list[str], discounts: list[float], tolerance: float, draws: int, seed: int
) -> dict[str, pd.DataFrame]:
    rng, rows = np.random.default_rng(seed), []
    for discount in discounts:
        rows += compare(rng, data, _SMALL, discount, tolerance, draws)
    # With a discount the sticks would need thousands of atoms here, and hours.
    if 0 in discounts:
        rows += compare(rng, [_LARGE_DATA], _LARGE, 0, tolerance, draws)
    return table(rows)
