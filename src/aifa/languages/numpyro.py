"""The priors in NumPyro. This module imports JAX."""

from collections.abc import Sequence
from functools import partial

import jax
import jax.numpy as jnp
import numpyro
from jax.scipy import special
from numpyro import distributions
from numpyro.primitives import _PYRO_STACK

from aifa.exceptions import InputError
from aifa.languages.formulas.arrays import Arrays
from aifa.languages.formulas.sites import Breaks, Formula
from aifa.languages.formulas.standard import gumbel_odds, log_gamma_variable
from aifa.numerics.elementwise import Numeric


class _Jax(Arrays):
    def largest(self, x: Numeric) -> Numeric:
        return super().largest(jax.lax.stop_gradient(x))

    def join(self, parts: Sequence[Numeric]) -> Numeric:
        # Without the barrier, XLA computes the parts again for each of their uses.
        return jax.lax.optimization_barrier(super().join(parts))


JAX = _Jax(jnp, special)


class _BreakValues(distributions.Distribution):
    support = distributions.constraints.real_vector
    pytree_data_fields = ("discount", "concentration")

    def __init__(self, formula: Breaks) -> None:
        self.discount, self.concentration = formula.discount, formula.concentration
        super().__init__(formula.batch_shape, (formula.length,))

    @property
    def _formula(self) -> Breaks:
        return Breaks(self.event_shape[0] + 1, self.discount, self.concentration)

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        keys, shape = iter(jax.random.split(key)), self.shape(sample_shape)
        return self._formula.draw(
            JAX, lambda a: jax.random.loggamma(next(keys), a, shape), *self._formula.shapes(JAX)
        )

    def log_prob(self, value: jax.Array) -> jax.Array:
        return self._formula.log_density(JAX, value, *self._formula.shapes(JAX))


def sample_log_sizes(name: str, formula: Formula) -> jax.Array:
    formula.check_library("numpyro_log_sizes", "JAX")
    for plate in _PYRO_STACK:
        if isinstance(plate, numpyro.plate) and plate.size == formula.atoms > 1:
            raise InputError(
                f"numpyro_log_sizes returns all {plate.size} atoms at once: "
                f"call it outside the plate {plate.name!r}"
            )
    if isinstance(formula, Breaks):
        law = _BreakValues(formula)
    else:
        one = getattr(distributions, formula.law)()
        law = one.expand((*formula.batch_shape, formula.length)).to_event(1)
    values = numpyro.sample(f"{name}_standardised", law)
    parameters = formula.parameters
    # A fixed discount settles the number of scores, and lets NumPy build the largest table.
    fixed = (
        parameters.pop("discount") if isinstance(parameters.get("discount"), int | float) else None
    )
    logs = _log_sizes(type(formula), formula.atoms, fixed, parameters, values)
    return numpyro.deterministic(name, logs)


# NumPyro first runs a model uncompiled, which would compile each of the many steps on its own.
@partial(jax.jit, static_argnums=(0, 1, 2))
def _log_sizes(
    kind: type[Formula],
    atoms: int,
    fixed_discount: float | None,
    parameters: dict[str, Numeric],
    values: jax.Array,
) -> jax.Array:
    if fixed_discount is not None:
        parameters = {**parameters, "discount": fixed_discount}
    return kind(atoms, **parameters).log_sizes(JAX, values)


def sample_group_log_weights(
    name: str, log_weights: jax.Array, concentration: Numeric, groups: int
) -> jax.Array:
    if jnp.ndim(log_weights) != 1 or jnp.ndim(concentration):
        raise InputError(
            "numpyro_group_log_weights needs one vector of log weights and one concentration, not "
            f"the shapes {jnp.shape(log_weights)} and {jnp.shape(concentration)}"
        )
    law = distributions.Gumbel().expand((groups, len(log_weights))).to_event(2)
    scores = numpyro.sample(f"{name}_standardised", law)
    return numpyro.deterministic(name, _group_log_weights(log_weights, concentration, scores))


@jax.jit
def _group_log_weights(
    log_weights: jax.Array, concentration: Numeric, scores: jax.Array
) -> Numeric:
    """The groups share each atom's table."""
    shapes = concentration * jnp.exp(log_weights)
    return JAX.normalise(log_gamma_variable(JAX, shapes, gumbel_odds(JAX, scores.T)).T)
