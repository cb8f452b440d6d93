"""NUTS and SVI in NumPyro, on the mixture with its labels summed out. This module imports JAX."""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpy.typing import NDArray
from numpyro import distributions, infer

from aifa.approximations.registry import build
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import ArrayLikes, read_arrays
from aifa.experiments.fidelity import score
from aifa.experiments.fidelity.cases import Case, CaseFields
from aifa.experiments.fidelity.engines.model import (
    BETA_STICKS,
    DIRICHLET,
    NUTS,
    RATE,
    SHAPE,
    run_chains,
)
from aifa.inference.mixture.samplers import BASE, Draw
from aifa.numerics.seeds import generator

_KEPT = ("concentration", "log_weights", "means", "precisions")
_GUIDE_DRAWS, _FIRST_RATE, _LAST_RATE = 1000, 0.05, 0.002

Model = Callable[[], None]
# A chain's draws by site, its gradients, and its divergences.
Result = tuple[dict[str, jax.Array], int, int]


def _log_weights(case: Case, name: str, atoms: int, concentration: jax.Array) -> jax.Array:
    if name == DIRICHLET:
        law = distributions.Dirichlet(jnp.full(atoms, concentration / atoms))
        return jnp.log(numpyro.sample("weights", law))
    if name == BETA_STICKS:
        discount = case.process.discount
        law = distributions.Beta(1 - discount, concentration + discount * jnp.arange(1, atoms))
        breaks = numpyro.sample("breaks", law.to_event(1))
        return jnp.pad(jnp.log(breaks), (0, 1)) + jnp.pad(jnp.log1p(-breaks).cumsum(), (1, 0))
    process = case._replace(parameters=[concentration, *case.parameters[1:]]).process
    return build(name, process, atoms).numpyro_log_sizes("weights")


def _model(case: Case, name: str, atoms: int, points: NDArray) -> None:
    (strength, shape, rate), size = BASE, (atoms, points.shape[1])
    concentration = numpyro.sample("concentration", distributions.Gamma(SHAPE, RATE))
    logs = numpyro.deterministic("log_weights", _log_weights(case, name, atoms, concentration))
    law = distributions.Gamma(shape, rate).expand(size).to_event(2)
    precisions = numpyro.sample("precisions", law)
    offsets = numpyro.sample("offsets", distributions.Normal().expand(size).to_event(2))
    means = numpyro.deterministic("means", offsets / jnp.sqrt(strength * precisions))
    # The log density is linear in 1, x and x², so one product of matrices gives it.
    levels = logs + (jnp.log(precisions) - precisions * means**2).sum(axis=1) / 2
    slopes = jnp.hstack([precisions * means, -precisions / 2])
    fits = levels + np.hstack([points, points**2]) @ slopes.T
    numpyro.factor("points", jax.nn.logsumexp(fits, axis=1).sum())


def _nuts(model: Model, draws: int) -> Callable[[jax.Array], tuple[Result, float]]:
    """NumPyro's defaults, after a warm-up that is as long as the chain."""
    kernel = infer.NUTS(model)

    def run(state: object) -> tuple[object, tuple[dict[str, jax.Array], jax.Array, jax.Array]]:
        def step(before: object, _: None) -> tuple[object, tuple]:
            after = kernel.sample(before, (), {})
            sites = kernel.postprocess_fn((), {})(after.z)
            return after, ({key: sites[key] for key in _KEPT}, after.num_steps, after.diverging)

        return jax.lax.scan(step, state, length=draws)

    compiled = jax.jit(run)

    def fit_one(key: jax.Array) -> tuple[Result, float]:
        state = kernel.init(key, draws, None, (), {})
        # Weak types would make the second call compile again.
        state = jax.tree.map(lambda leaf: jnp.asarray(leaf, jnp.asarray(leaf).dtype), state)
        state = jax.block_until_ready(compiled(state)[0])
        started = time.process_time()
        sites, gradients, diverged = jax.block_until_ready(compiled(state)[1])
        return (sites, int(gradients.sum()), int(diverged.sum())), time.process_time() - started

    return fit_one


def _svi(model: Model, steps: int) -> Callable[[jax.Array], tuple[Result, float]]:
    """A mean-field normal guide, and Adam at a falling rate."""
    optimiser = numpyro.optim.Adam(
        lambda t: _FIRST_RATE * (_LAST_RATE / _FIRST_RATE) ** (t / steps)
    )
    guide = infer.autoguide.AutoNormal(model)
    svi, compiled = infer.SVI(model, guide, optimiser, infer.Trace_ELBO()), None

    def run(state: object, key: jax.Array) -> dict[str, jax.Array]:
        state = jax.lax.scan(lambda before, _: svi.stable_update(before), state, length=steps)[0]
        sites = guide.sample_posterior(key, svi.get_params(state), sample_shape=(_GUIDE_DRAWS,))
        return {name: sites[name] for name in _KEPT}

    def fit_one(key: jax.Array) -> tuple[Result, float]:
        nonlocal compiled
        # A guide keeps its first start, so that must not depend on which chain a job begins with.
        svi.init(jax.random.PRNGKey(0))
        first, second, third = jax.random.split(key, 3)
        values = svi.get_params(svi.init(first))
        for number, name in enumerate(name for name in values if name.endswith("_loc")):
            own = jax.random.fold_in(third, number)
            values[name] = jax.random.uniform(own, values[name].shape, minval=-1)
        state = svi.init(first, init_params=values)
        compiled = compiled or jax.jit(run).lower(state, second).compile()
        started = time.process_time()
        sites = jax.block_until_ready(compiled(state, second))
        return (sites, steps, 0), time.process_time() - started

    return fit_one


def _score(
    rng: np.random.Generator, sites: dict[str, NDArray], points: NDArray, test: NDArray
) -> ArrayLikes:
    """The number of clusters is that of labels drawn given each draw."""
    in_use, densities = [], []
    for logs, means, precisions in zip(*(sites[key] for key in _KEPT[1:]), strict=True):
        terms = np.log(precisions / (2 * math.pi)) - precisions * (points[:, None] - means) ** 2
        labels = (logs + terms.sum(axis=2) / 2 + rng.gumbel(size=terms.shape[:2])).argmax(axis=1)
        in_use.append(len(np.unique(labels)))
        draw = Draw(labels, np.exp(logs), means, precisions)
        densities.append(score.mixture_densities(draw, test))
    return {"in_use": in_use, "densities": np.mean(densities, axis=0)}


def fit(
    data: Path,
    case: CaseFields,
    point: tuple[str, str, int],
    length: int,
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, object]:
    arrays, problem, (engine, name, atoms) = read_arrays(data), Case(*case), point
    model = partial(_model, problem, name, atoms, arrays["training"])
    run = (_nuts if engine == NUTS else _svi)(model, length)

    def fit_one(seed: int) -> ArrayLikes:
        rng = generator(seed, "chain")
        (drawn, work, divergences), seconds = run(jax.random.PRNGKey(rng.integers(2**31)))
        sites = {key: np.asarray(values) for key, values in drawn.items()}
        return {
            **_score(rng, sites, arrays["training"], arrays["test"]),
            "concentration": sites["concentration"],
            "work": work,
            "divergences": divergences,
            "seconds": seconds,
        }

    # In single precision, small weights of the tutorials' priors would be 0.
    with jax.enable_x64():
        return run_chains(fit_one, problem, point, trials, seeds, checkpoint)
