"""The matched IFA: the rate measure with its smallest atoms merged into fewer, larger ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.independent import IFA
from aifa.numerics import elementwise as ew
from aifa.numerics import quadrature, weight
from aifa.numerics.densities import Numerical
from aifa.numerics.elementwise import Numeric
from aifa.numerics.failures import OutOfRange
from aifa.numerics.quadrature import Array
from aifa.numerics.size import Size, size_at
from aifa.processes.crm import CRM
from aifa.processes.families import BetaProcess
from aifa.processes.ibp import IBP
from aifa.processes.likelihoods import Bernoulli
from aifa.processes.parameters import cached_unless_tensor, has_tensors, on_floats
from aifa.processes.ranges import check_count, check_generator, check_totals

# Counts above this seldom recur, so they get no envelope of their own.
_RARE_COUNT = 128


def _weighted(process: CRM, log_scale: Numeric) -> Numerical:
    """ν(dθ) w(sθ)."""

    def log_kernel(size: Size) -> Numeric:
        return process.log_kernel(size) + weight.log_weight(size.log + log_scale, process.discount)

    return Numerical(log_kernel, process.upper, _breakpoints(process.discount, log_scale))


def _breakpoints(discount: Numeric, log_scale: Numeric) -> list[float]:
    pairs = np.broadcast(ew.to_numpy(discount), ew.to_numpy(log_scale))
    return [mark - scale for d, scale in pairs for mark in weight.log_breakpoints(float(d))]


def _solve(process: CRM, atoms: int) -> tuple[float, float, Array]:
    """The log s at which ∫ ν(dθ) w(sθ) = K, that integral's relative slope in it, and panels."""
    discount = process.discount
    target_mass = math.exp(min(math.log(atoms) - process.log_intensity, 600))
    log_scale = weight.power_law_log_scale(target_mass, discount)
    low, high, reach, anchor = -math.inf, math.inf, 4.0, math.inf
    for _ in range(200):
        if abs(log_scale - anchor) > 0.1:
            anchor, edges = log_scale, _weighted(process, log_scale).edges
            nodes, log_weights = quadrature.nodes_and_log_weights(edges)
            size = size_at(nodes, process.upper)
            base = process.log_kernel(size) + size.log_complement + log_weights - math.log(atoms)
        log_u = size.log + log_scale + np.array([[0], [-1e-4], [1e-4]])
        terms = np.exp(np.minimum(base + weight.log_weight(log_u, discount), 600))
        excess, slope = terms[0].sum() - 1, (terms[2] - terms[1]).sum() / 2e-4
        if abs(excess) < 2e-13 or high - low < 1e-14 * (1 + abs(log_scale)):
            return log_scale, slope, edges
        low, high = (log_scale, high) if excess < 0 else (low, log_scale)
        # Newton's step for a mass of A·s^d + B. Where that fails, widen or halve the bracket.
        step = -excess / slope if slope > 0 else math.nan
        if discount:
            step = math.log1p(discount * step) / discount if discount * step > -1 else math.nan
        if not (abs(step) <= reach and low < log_scale + step < high):
            step = -math.copysign(min(reach, (high - low) / 2), excess)
            reach *= 4
        log_scale += step
    raise OutOfRange(f"MatchedIFA found no scale for {atoms} atoms of {process}")


@dataclass(frozen=True)
class MatchedIFA(IFA):
    """An IFA that keeps the moments of the rate measure, and so needs few atoms.

    ν_K(dθ) = ν(dθ) w(sθ) / K,  for any `CRM` and any K.

    w ≥ 0 thins the atoms below 1/s, as Lee et al. do, and gives their mass back to atoms near 1/s
    so that six moments of ν are kept; see `aifa.numerics.weight`. s makes ν_K integrate to 1.

    Parameters
    ----------
    process : CRM
        The process to approximate.
    atoms : int
        K, the number of atoms.

    References
    ----------
    It is not in the paper; docs/matched.md derives it. Nguyen et al., Section 3.1, describe the
    IFAs of Lee et al.

    Examples
    --------
    >>> from aifa.processes import IBP, BetaProcess
    >>> process = BetaProcess(mass=3, discount=0.5)
    >>> finite = MatchedIFA(process, atoms=2000).expected_features(100)
    >>> abs(finite / IBP(process).expected_features(100) - 1) < 1e-6
    True
    """

    @cached_unless_tensor
    def _log_scale(self) -> Numeric:
        if not has_tensors(self.process):
            return _solve(self.process, self.atoms)[0]
        from aifa.processes import batches

        batches.refuse_tracing("MatchedIFA with tensor parameters")
        process = batches.in_double(self.process)
        solved = [_solve(member, self.atoms) for member in batches.members(process)]
        roots, slopes, edges = zip(*solved, strict=True)
        root, slope = batches.batched(process, roots), batches.batched(process, slopes)
        log_mass = batches.log_integral(
            process, _weighted(process, root), reduce(np.union1d, edges)
        )
        # The implicit function theorem, as a Newton step of length zero.
        return root - (log_mass - log_mass.detach()) / slope

    @property
    def log_normaliser(self) -> float:
        return 0.0

    def log_kernel(self, size: Size) -> Numeric:
        kept = weight.log_weight(size.log + self._log_scale, self.process.discount)
        return self.process.log_kernel(size) + kept - math.log(self.atoms)

    def landmarks(self) -> Sequence[float]:
        return _breakpoints(self.process.discount, self._log_scale)

    def _is_unseen_by(self, observations: int) -> bool:
        """Whether s is so far above N that the moments kept leave nothing but rounding."""
        process = self.process
        if type(process) is not BetaProcess:
            return False
        # ν exceeds its power law by at most θν, which holds under 3γ weighted atoms. So this is
        # a lower limit for s, and needs no root search.
        room = max(self.atoms - 3 * process.mass, 1e-300)
        target_mass = math.exp(min(math.log(room) - process.log_intensity, 600))
        least = weight.power_law_log_scale(target_mass, process.discount)
        return least > math.log(1000 * (observations + 1 + process.concentration))

    def _column_logs(self, observations: int, ones: Array) -> Array:
        if not (isinstance(self.process, BetaProcess) and self._is_unseen_by(observations)):
            return super()._column_logs(observations, ones)
        target = IBP(self.process)
        empty = math.log1p(-target.expected_features(observations) / self.atoms)
        used = target.column_log_rates(observations, ones[1:]) - math.log(self.atoms)
        return np.append(empty, used)

    @on_floats
    def gibbs_update(
        self, rng: np.random.Generator, log_sizes: Array, counts: NDArray, observations: int
    ) -> Array:
        check_generator(rng)
        observations = check_count("observations", observations, 0)
        counts, process = check_totals(counts, observations), self.process
        totals = counts.ravel()
        waiting, drawn = np.flatnonzero(totals > _RARE_COUNT), np.empty(len(totals))
        if not len(waiting) or type(process) is not BetaProcess:
            return self.posterior(Bernoulli(), counts, observations).draw(rng)
        # A used atom has the process's own beta posterior, times w.
        ceiling, left = weight.log_largest_weight(process.discount), np.ones(len(totals), bool)
        for _ in range(4):
            used = totals[waiting]
            shape = min(math.ceil(5 * math.exp(ceiling)), 100), len(used)
            rest = observations - used + (process.concentration + process.discount)
            odds = rng.standard_gamma(rest, shape) / rng.standard_gamma(
                used - process.discount, shape
            )
            proposed = -np.log1p(odds)
            log_weights = weight.log_weight(proposed + self._log_scale, process.discount)
            accepted = log_weights + rng.standard_exponential(shape) > ceiling
            drawn[waiting] = proposed[accepted.argmax(axis=0), np.arange(len(used))]
            left[waiting] = ~accepted.any(axis=0)
            if not len(waiting := waiting[left[waiting]]):
                break
        drawn[left] = self._family(Bernoulli(), observations).draw(rng, totals[left])
        return drawn.reshape(counts.shape)
