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
from aifa.languages.formulas.base import Formula
from aifa.languages.formulas.weights import GroupWeights
from aifa.numerics.elementwise import Numeric
from aifa.processes.parameters import replaced


class _Jax(Arrays):
    def largest(self, x: Numeric) -> Numeric:
        return super().largest(jax.lax.stop_gradient(x))

    def join(self, parts: Sequence[Numeric]) -> Numeric:
        # Without the barrier, XLA computes the parts again for each of their uses.
        return jax.lax.optimization_barrier(super().join(parts))


JAX = _Jax(jnp, special)


class _Noise:
    def __init__(self, key: jax.Array, batch: tuple[int, ...]) -> None:
        self._key, self._batch = key, batch

    def _next_key(self) -> jax.Array:
        self._key, key = jax.random.split(self._key)
        return key

    def log_gamma(self, shapes: jax.Array) -> jax.Array:
        return jax.random.loggamma(self._next_key(), shapes, (*self._batch, shapes.shape[-1]))

    def standard(self, law: str, length: int) -> jax.Array:
        return getattr(distributions, law)().sample(self._next_key(), (*self._batch, length))


# NumPyro first runs a model uncompiled, which would compile each of the many steps on its own.
@partial(jax.jit, static_argnums=0)
def _log_sizes(form: Formula, variables: dict[str, Numeric], values: jax.Array) -> jax.Array:
    return replaced(form, **variables).log_sizes(JAX, values)


@partial(jax.jit, static_argnums=0)
def _log_density(form: Formula, variables: dict[str, Numeric], values: jax.Array) -> jax.Array:
    return replaced(form, **variables).log_density(JAX, values)


@partial(jax.jit, static_argnums=(0, 1))
def _draw(
    form: Formula, batch: tuple[int, ...], variables: dict[str, Numeric], key: jax.Array
) -> jax.Array:
    return replaced(form, **variables).draw(JAX, _Noise(key, batch))


class _Values(distributions.Distribution):
    """The formula is held in two parts: the variables, and the form that is compiled for them."""

    support = distributions.constraints.real_vector
    pytree_data_fields = ("variables",)
    pytree_aux_fields = ("form",)

    def __init__(self, formula: Formula) -> None:
        self.variables = formula.variables
        self.form = replaced(formula, **dict.fromkeys(self.variables))
        super().__init__(formula.batch_shape, (formula.length,))

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        return _draw(self.form, (*sample_shape, *self.batch_shape), self.variables, key)

    def log_prob(self, value: jax.Array) -> jax.Array:
        return _log_density(self.form, self.variables, value)


def sample_log_sizes(name: str, formula: Formula) -> jax.Array:
    formula.check_library("numpyro_log_sizes", "JAX")
    for plate in _PYRO_STACK:
        if isinstance(plate, numpyro.plate) and plate.size == formula.atoms > 1:
            raise InputError(
                f"numpyro_log_sizes returns all {plate.size} atoms at once: "
                f"call it outside the plate {plate.name!r}"
            )
    law = _Values(formula)
    values = numpyro.sample(f"{name}_standardised", law)
    return numpyro.deterministic(name, _log_sizes(law.form, law.variables, values))


def sample_group_log_weights(
    name: str, log_weights: jax.Array, concentration: Numeric, groups: int
) -> jax.Array:
    if jnp.ndim(log_weights) != 1 or jnp.ndim(concentration):
        raise InputError(
            "numpyro_group_log_weights needs one vector of log weights and one concentration, not "
            f"the shapes {jnp.shape(log_weights)} and {jnp.shape(concentration)}"
        )
    law = _Values(GroupWeights(len(log_weights), jnp.full(groups, concentration), log_weights))
    scores = numpyro.sample(f"{name}_standardised", law.to_event(1))
    return numpyro.deterministic(name, _log_sizes(law.form, law.variables, scores))
