"""Atoms that are independent given one shared scale."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax

from aifa.approximations.base import Approximation
from aifa.approximations.shared_scale import ScaleOfSizes, ScaleOfWeights, SharedScale
from aifa.approximations.weighted_measure import WeightedMeasure
from aifa.exceptions import InputError
from aifa.languages.formulas.base import Formula
from aifa.languages.formulas.exchangeable_weights import DustyWeights, ExchangeableWeights
from aifa.languages.formulas.sizes import DustyBeta, DustyGamma, ExchangeableBeta, ExchangeableGamma
from aifa.numerics import peaks
from aifa.numerics.quadrature import Array, log_sum
from aifa.numerics.size import size_from_log
from aifa.processes.crm import CRM
from aifa.processes.families import BetaProcess, GammaProcess
from aifa.processes.kinds import Process
from aifa.processes.likelihoods import (
    Bernoulli,
    Likelihood,
    NegativeBinomial,
    Poisson,
    check_likelihood,
)
from aifa.processes.parameters import on_floats
from aifa.processes.ranges import (
    as_numbers,
    check_count,
    check_generator,
    check_kind,
    check_totals,
    is_positive_sum,
)

if TYPE_CHECKING:
    import torch


@dataclass(frozen=True)
class Exchangeable(Approximation):
    """K atoms in no order, which come as close to the process as a truncation does, or closer.

    T(s) ~ Gamma(K + 1, 1),  θ_k ~ ν(dθ) w(sθ) / T(s) independently,  T(s) = ∫ ν(dθ) w(sθ).

    w is the weight of `MatchedIFA`, which fixes T(s) = K instead. Since the atoms share the scale
    s, the floor of the IFAs does not hold for them. For a Dirichlet or Pitman–Yor process, the
    weights are the sizes of a gamma process over their sum.

    Parameters
    ----------
    process : CRM, DirichletProcess or PitmanYorProcess
        The process to approximate. A Pitman–Yor process must have a positive concentration.
    atoms : int
        K, the number of atoms.
    dust : bool
        Whether the smallest atoms become *dust*, which under a power law saves most of the K. Sizes
        and counts then have K + 1 entries, of which the last is the dust's. In a mixture, each
        point in the dust is a cluster of its own. In a trait model, each observation has a
        Poisson(dust) number of traits of its own, each with a count of 1. It covers the beta,
        gamma, Dirichlet and Pitman–Yor processes.

    References
    ----------
    It is not in the paper; docs/exchangeable.md derives it. The exchangeable form of a series is
    due to Lee, Miscouridou and Caron (2019).

    Examples
    --------
    >>> import numpy as np
    >>> from aifa.processes import PitmanYorProcess
    >>> prior = Exchangeable(PitmanYorProcess(concentration=1, discount=0.25), atoms=50)
    >>> counts = np.bincount([0, 0, 0, 1], minlength=50)
    >>> prior.expected_weights(counts)[:2].round(4).tolist()  # the process's (n − d)/(N + α)
    [0.55, 0.15]
    >>> prior.draw_log_weights(np.random.default_rng(0), counts).shape
    (50,)
    >>> Exchangeable(prior.process, atoms=20, dust=True).draw(np.random.default_rng(0)).shape
    (21,)
    """

    dust: bool = False
    approximates = Process

    def __post_init__(self) -> None:
        super().__post_init__()
        process = self.process
        if not isinstance(process, CRM) and not is_positive_sum(process.concentration):
            raise InputError(
                "Exchangeable needs a Pitman–Yor process with a positive concentration, not "
                f"{process.concentration}; TSB takes any"
            )
        check_kind("dust", self.dust, bool, "True or False")
        if (
            self.dust
            and isinstance(process, CRM)
            and type(process) not in (BetaProcess, GammaProcess)
        ):
            raise InputError(
                "dust covers the beta, gamma, Dirichlet and Pitman–Yor processes, not a "
                f"{type(process).__name__}"
            )

    @cached_property
    def _scales(self) -> dict[tuple[Likelihood | None, float], SharedScale]:
        return {}

    def _scale(self, observations: float = 0, likelihood: Likelihood | None = None) -> SharedScale:
        """The last few are kept, since a sampler asks for the same one at every sweep."""
        scale, process = self._scales.get((likelihood, observations)), self.process
        if scale is not None:
            return scale
        if isinstance(process, CRM):
            chosen = likelihood or WeightedMeasure.of(process).likelihood
            if self.dust and type(chosen) not in (Bernoulli, Poisson, NegativeBinomial):
                raise InputError("dust covers Bernoulli, Poisson and negative binomial traits")
            measure = WeightedMeasure(process, chosen, int(observations), self.dust)
            scale = ScaleOfSizes(measure, self.atoms)
        else:
            scale = ScaleOfWeights(process, self.atoms, observations, self.dust)
        if len(self._scales) >= 4:
            self._scales.clear()
        self._scales[likelihood, observations] = scale
        return scale

    def _formula(self) -> Formula | None:
        process, atoms, discount = self.process, self.atoms, self.process.discount
        if not isinstance(process, CRM):
            weights = DustyWeights if self.dust else ExchangeableWeights
            return weights(atoms, discount, process.concentration)
        if type(process) is BetaProcess:
            beta = DustyBeta if self.dust else ExchangeableBeta
            return beta(atoms, discount, process.mass, process.concentration)
        if type(process) is GammaProcess:
            gamma = DustyGamma if self.dust else ExchangeableGamma
            return gamma(atoms, discount, process.mass, process.rate)
        return None

    def _one_for_each_atom(self, counts: Array) -> Array:
        if counts.shape != (length := self.atoms + self.dust,):
            raise InputError(
                f"Exchangeable needs one count for each of its {self.atoms} atoms"
                f"{' and one for the dust' * self.dust}, not shape {counts.shape}; np.bincount "
                f"takes minlength={length}"
            )
        return counts

    def _tally(self, counts: Array) -> tuple[Array, NDArray, NDArray, float]:
        """The atoms' distinct counts, the one that each has, how many have each, and the dust's."""
        found = np.unique(counts[: self.atoms], return_inverse=True, return_counts=True)
        return *found, float(counts[self.atoms :].sum())

    def _counts_of_weights(self, method: str, counts: ArrayLike) -> Array:
        if isinstance(self.process, CRM):
            raise InputError(
                f"Exchangeable.{method} needs a Dirichlet or Pitman–Yor process, not a "
                f"{type(self.process).__name__}"
            )
        return self._one_for_each_atom(check_totals(counts))

    def draw(self, rng: np.random.Generator) -> Array:
        """Draw the sizes, or the weights, from the prior.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        ndarray
            The K log sizes, or for a Dirichlet or Pitman–Yor process the K log weights.

        References
        ----------
        docs/exchangeable.md.
        """
        log_sizes = self.draw_joint(rng)[0]
        return log_sizes if isinstance(self.process, CRM) else _normalised(log_sizes)

    def pyro_log_sizes(self, name: str) -> "torch.Tensor":
        """Sample the log sizes, or the log weights, in a Pyro model that is fitted by NUTS.

        Parameters
        ----------
        name : str
            The name of the site that holds the result.

        Returns
        -------
        tensor
            The K log sizes, with gradients in the process's tensor parameters.

        References
        ----------
        docs/pyro.md has a whole model and the limits.
        """
        self._formula_for("pyro_log_sizes")
        from aifa.languages.pyro import sites

        return sites.sample_log_sizes(name, sites.Site, self)

    @on_floats
    def draw_joint(self, rng: np.random.Generator) -> tuple[Array, float]:
        """Draw the sizes from the prior, together with the scale that they share.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        log_sizes : ndarray
            The K log sizes. For a Dirichlet or Pitman–Yor process they are not yet normalised.
        log_scale : float
            log s.

        References
        ----------
        docs/exchangeable.md.
        """
        check_generator(rng)
        return self._scale().draw(rng, np.zeros(self.atoms + self.dust))

    @on_floats
    def log_joint_density(self, log_sizes: ArrayLike, log_scale: ArrayLike) -> Array:
        """The log density of the sizes and their scale, as `draw_joint` gives them.

        For a CRM it is T′(s) exp(−T(s)) / K! · Π_k ν(θ_k) w(sθ_k).

        Parameters
        ----------
        log_sizes : array_like
            The K log sizes, along the last axis. Any dust after them is integrated out.
        log_scale : array_like
            log s, for each set of sizes.

        Returns
        -------
        ndarray
            log p(θ, s), and −inf beyond the support. It is a density in θ and s, not in their logs.

        References
        ----------
        docs/exchangeable.md.
        """
        log_sizes, log_scale = as_numbers("log sizes", log_sizes), as_numbers("log s", log_scale)
        if log_sizes.shape != (*log_scale.shape, self.atoms + self.dust):
            raise InputError(
                f"log_joint_density needs {self.atoms + self.dust} sizes for each scale, not the "
                f"shapes {log_sizes.shape} and {log_scale.shape}"
            )
        if not (np.isfinite(log_sizes).all() and np.isfinite(log_scale).all()):
            raise InputError("log_joint_density needs the logarithms of positive, finite numbers")
        scale, log_sizes = self._scale(), log_sizes[..., : self.atoms]
        process = scale.measure.process
        size = size_from_log(log_sizes, process.upper)
        each = process.log_kernel(size) + scale.measure.log_weight(size, log_scale[..., None])
        each = np.where(log_sizes > np.log(process.upper), -np.inf, each - log_sizes)
        return scale.factors(log_scale)(np.zeros(1))[0] - log_scale + each.sum(axis=-1)

    @on_floats
    def gibbs_update(
        self,
        rng: np.random.Generator,
        log_sizes: Array,
        counts: NDArray,
        observations: int,
        likelihood: Likelihood | None = None,
    ) -> Array:
        """Draw a CRM's sizes from their posterior: first the shared scale, and then each size.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        log_sizes : ndarray
            The present log sizes. They are ignored, since the draw depends on the counts alone.
        counts : ndarray
            Each of the K atoms' counts, summed over the observations.
        observations : int
            N, the number of observations.
        likelihood : trait likelihood, optional
            The default is Bernoulli where sizes lie in (0, 1), and Poisson elsewhere.

        Returns
        -------
        ndarray
            The new log sizes.

        References
        ----------
        docs/exchangeable.md.
        """
        check_generator(rng)
        if not isinstance(self.process, CRM):
            found = type(self.process).__name__
            raise InputError(f"Exchangeable updates a {found} by draw_log_weights")
        if likelihood is not None:
            check_likelihood(likelihood, self.process.upper)
        observations = check_count("observations", observations, 0)
        scale = self._scale(observations, likelihood)
        most = observations * scale.measure.likelihood.largest_count if observations else 0
        counts = self._one_for_each_atom(check_totals(counts, math.inf if observations else 0))
        # An observation may have any number of traits in the dust.
        if counts[: self.atoms].max() > most:
            check_totals(counts[: self.atoms], most)
        return scale.draw(rng, counts)[0]

    @on_floats
    def draw_log_weights(self, rng: np.random.Generator, counts: NDArray) -> Array:
        """Draw the weights from their posterior, as a blocked Gibbs sampler does.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        counts : ndarray
            How many observations each of the K atoms has.

        Returns
        -------
        ndarray
            The K log weights.

        References
        ----------
        docs/exchangeable.md.
        """
        check_generator(rng)
        counts = self._counts_of_weights("draw_log_weights", counts)
        return _normalised(self._scale(counts.sum()).draw(rng, counts)[0])

    @on_floats
    def log_evidence(self, counts: Array) -> float:
        """The log probability of one sequence of labels, with the weights integrated out.

        Parameters
        ----------
        counts : ndarray
            Each atom's count or expected count, K in all.

        Returns
        -------
        float
            log E Π π_k^(count_k) under the prior.

        References
        ----------
        docs/exchangeable.md.
        """
        counts = self._counts_of_weights("log_evidence", counts)
        totals, _, repeats, in_dust = self._tally(counts)
        positions, logs = self._scale(counts.sum()).posterior(totals, repeats, in_dust)
        return float(log_sum(logs) + np.log(positions[1] - positions[0]))

    @on_floats
    def expected_weights(self, counts: Array) -> Array:
        """The posterior means of the weights, which predict the next observation's atom.

        Parameters
        ----------
        counts : ndarray
            Each atom's count or expected count, K in all.

        Returns
        -------
        ndarray
            E π_k for each atom.

        References
        ----------
        docs/exchangeable.md.
        """
        counts = self._counts_of_weights("expected_weights", counts)
        totals, members, repeats, in_dust = self._tally(counts)
        # Each is proportional to the evidence with one more observation on that atom.
        scale = self._scale(counts.sum() + 1)
        positions, logs = scale.posterior(totals, repeats, in_dust)
        log_scales, moments = peaks.log_scale_at(positions)[0], scale.measure.log_moments
        gains = moments(log_scales, totals + 1) - moments(log_scales, totals)
        if self.dust:
            more = np.diff(scale.factors(log_scales)(np.array([in_dust, in_dust + 1])), axis=0)
            gains, members = np.vstack([gains, more]), np.append(members, len(totals))
        return softmax(log_sum(logs + gains)[members])

    @on_floats
    def expected_log_weights(self, counts: Array) -> Array:
        """The posterior means of the log weights, which mean-field updates need.

        Parameters
        ----------
        counts : ndarray
            Each atom's count or expected count, K in all.

        Returns
        -------
        ndarray
            E log π_k for each atom.

        References
        ----------
        docs/exchangeable.md.
        """
        counts = self._counts_of_weights("expected_log_weights", counts)
        if self.dust:
            raise InputError("expected_log_weights does not cover dust; use dust=False")
        # Each is the derivative of the log evidence in a count, whose formula needs N > 0.
        counts = counts + max(1e-4 - counts.sum(), 0) / self.atoms
        totals, members, repeats, _ = self._tally(counts)
        scale = self._scale(counts.sum())
        assert isinstance(scale, ScaleOfWeights)
        positions, logs = scale.posterior(totals, repeats)
        held = logs > logs.max() - peaks.DEPTH
        log_scales, moments = peaks.log_scale_at(positions[held])[0], scale.measure.log_moments
        # The log moment of a count near 0 bends over a range of 1/log s.
        steps = 1e-4 * (totals + 1 / (1 / (1 - self.process.discount) + abs(log_scales).max()))
        rises = moments(log_scales, totals + steps) - moments(log_scales, totals - steps)
        slopes = rises / (2 * steps[:, None]) + scale.over_rates.slopes(log_scales)
        return (slopes @ softmax(logs[held]))[members]


@dataclass(frozen=True)
class ExchangeableWithDust(Exchangeable):
    """The class behind the name `exchangeable-dust`."""

    dust: bool = True


def _normalised(log_sizes: Array) -> Array:
    log_sizes = log_sizes - log_sizes.max()
    return log_sizes - np.log(np.exp(log_sizes).sum())
