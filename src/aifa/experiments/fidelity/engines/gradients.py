"""NUTS and SVI in NumPyro, on the mixture with its labels summed out. This module imports JAX."""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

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
from aifa.inference.mixture.samplers import BASE, Draw, log_densities_alone, with_dust
from aifa.numerics.seeds import generator

_KEPT = ("concentration", "log_weights", "means", "precisions")
_GUIDE_DRAWS, _FIRST_RATE, _LAST_RATE = 1000, 0.05, 0.002

Model = Callable[[], None]


class Result(NamedTuple):
    sites: dict[str, jax.Array]
    gradients: int  # after the warm-up
    all_gradients: int
    divergences: int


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
    levels = logs[:atoms] + (jnp.log(precisions) - precisions * means**2).sum(axis=1) / 2
    slopes = jnp.hstack([precisions * means, -precisions / 2])
    fits = levels + np.hstack([points, points**2]) @ slopes.T
    if len(logs) > atoms:
        alone = log_densities_alone(points) + size[1] * math.log(2 * math.pi) / 2
        fits = jnp.column_stack([fits, logs[-1] + alone])
    numpyro.factor("points", jax.nn.logsumexp(fits, axis=1).sum())


def _nuts(model: Model, draws: int, key: jax.Array) -> Result:
    """NumPyro's defaults, after a warm-up that is as long as the chain."""
    kernel = infer.NUTS(model)

    def step(before: object, _: None) -> tuple[object, tuple]:
        after = kernel.sample(before, (), {})
        return after, (after.z, after.num_steps, after.diverging)

    start = kernel.init(key, draws, None, (), {})
    positions, gradients, diverged = jax.lax.scan(step, start, length=2 * draws)[1]
    kept = {name: values[draws:] for name, values in positions.items()}
    sites = jax.lax.map(kernel.postprocess_fn((), {}), kept)
    return Result(sites, gradients[draws:].sum(), gradients.sum(), diverged[draws:].sum())


def _svi(model: Model, steps: int, key: jax.Array) -> Result:
    """A mean-field normal guide from a random start, and Adam at a falling rate."""
    adam = numpyro.optim.Adam(lambda t: _FIRST_RATE * (_LAST_RATE / _FIRST_RATE) ** (t / steps))
    guide, (first, second) = infer.autoguide.AutoNormal(model), jax.random.split(key)
    svi = infer.SVI(model, guide, adam, infer.Trace_ELBO())
    state = jax.lax.scan(lambda now, _: svi.stable_update(now), svi.init(first), length=steps)[0]
    sites = guide.sample_posterior(second, svi.get_params(state), sample_shape=(_GUIDE_DRAWS,))
    return Result(sites, steps, steps, 0)


def _score(
    rng: np.random.Generator, sites: dict[str, NDArray], points: NDArray, test: NDArray
) -> ArrayLikes:
    """The number of clusters is that of labels drawn given each draw."""
    in_use, densities, alone = [], [], log_densities_alone(points)
    for logs, means, precisions in zip(*(sites[key] for key in _KEPT[1:]), strict=True):
        terms = np.log(precisions / (2 * math.pi)) - precisions * (points[:, None] - means) ** 2
        fits = logs + np.column_stack([terms.sum(axis=2) / 2, alone])[:, : len(logs)]
        labels = (fits + rng.gumbel(size=fits.shape)).argmax(axis=1)
        draw = Draw(labels, np.exp(logs), means, precisions)
        draw = with_dust(rng, draw) if len(logs) > len(means) else draw
        in_use.append(len(np.unique(draw.labels)))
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
    # In single precision, small weights of the tutorials' priors would be 0.
    with jax.enable_x64():
        # Set up outside one compiled program, NumPyro would compile each small step on its own.
        whole = jax.jit(partial(_nuts if engine == NUTS else _svi, model, length))
        run = whole.lower(jax.random.PRNGKey(0)).compile()

        def fit_one(seed: int) -> ArrayLikes:
            rng, started = generator(seed, "chain"), time.process_time()
            found = jax.tree.map(np.asarray, run(jax.random.PRNGKey(rng.integers(2**31))))
            seconds = (time.process_time() - started) * found.gradients / found.all_gradients
            return {
                **_score(rng, found.sites, arrays["training"], arrays["test"]),
                "concentration": found.sites["concentration"],
                "work": found.gradients,
                "divergences": found.divergences,
                "seconds": seconds,
            }

        return run_chains(fit_one, problem, point, trials, seeds, checkpoint)
