"""Bad arguments and extreme values, for each public class and function."""

import math

import numpy as np
import pytest
import torch

from aifa import InputError
from aifa import processes as p
from aifa.approximations import AIFA, FSD, TSB, BetaStickBreaking, Bondesson, MatchedIFA

BETA, DIRICHLET = p.BetaProcess(), p.DirichletProcess(5.0)
RNG = np.random.default_rng(0)


@pytest.mark.parametrize("kind", [FSD, TSB])
@pytest.mark.parametrize(
    "method", ["expected_weights", "expected_log_weights", "log_evidence", "draw_log_weights"]
)
@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([1, 2, 3, 4], "each of its 3 atoms"),
        ([[1, 2, 3]], "each of its 3 atoms"),
        ([1, -1, 0], "not -1"),
        ([1, math.nan, 0], "not nan"),
        ([1, math.inf, 0], "not inf"),
        (["a", "b", "c"], "must be numbers"),
    ],
)
def test_weights_refuse_bad_counts(kind, method, counts, message):
    with pytest.raises(InputError, match=message):
        getattr(kind(DIRICHLET, 3), method)(*[RNG] * (method == "draw_log_weights"), counts)


@pytest.mark.parametrize("kind", [FSD, TSB])
def test_weights_need_a_count_for_each_atom(kind):
    with pytest.raises(InputError, match="minlength=20"):
        kind(DIRICHLET, 20).expected_weights(np.bincount([0, 0, 1, 2]))
    narrow = kind(DIRICHLET, 3).expected_weights(np.array([200, 200, 200], np.uint8))
    assert narrow == pytest.approx(kind(DIRICHLET, 3).expected_weights([200, 200, 200]))
    assert narrow.sum() == pytest.approx(1) == kind(DIRICHLET, 1).expected_weights([4])[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: p.BetaProcess("1"), "a number as its mass"),
        (lambda: p.BetaProcess(1, None), "a number as its concentration"),
        (lambda: p.GammaProcess(np.ones(2)).laplace_transform(1.0), "not an array"),
        (lambda: p.PitmanYorProcess(-0.5, 0.25), r"\(−discount, inf\)"),
        (lambda: p.PitmanYorProcess(1, 1), r"discount in \[0, 1\)"),
        (lambda: p.CustomCRM(1, 2), "functions"),
        (lambda: DIRICHLET.log_eppf([2, math.inf]), "whole numbers"),
        (lambda: DIRICHLET.log_eppf([math.nan]), "whole numbers"),
        (lambda: DIRICHLET.draw_partition(0, 5), "default_rng"),
        (lambda: p.GammaProcess(1e-16).log_eppf([3]), "intensity"),
        (lambda: p.IBP(p.GammaProcess()), "a BetaProcess"),
        (lambda: p.IBP(BETA).column_log_rates(5, [0]), "at least 1"),
        (lambda: p.IBP(BETA).column_log_rates(5, [7]), r"\[0, 5\]"),
        (lambda: p.IBP(p.BetaProcess(1e12)).draw(RNG, 3), "limit"),
        (lambda: p.MarginalProcess(DIRICHLET, p.Poisson()), "a CRM"),
        (lambda: p.MarginalProcess(BETA, p.Bernoulli), "the class Bernoulli"),
        (lambda: p.MarginalProcess(BETA, p.Poisson()).new_traits(1.5, 3), "whole"),
        (lambda: p.MarginalProcess(BETA, p.Poisson()).finite_trait(BETA, 1, 0, 3), "an IFA"),
        (lambda: p.Poisson().log_probability(1.5, 0.0), "whole"),
        (lambda: p.Poisson().draw(RNG, np.array([60.0])), "counts up to"),
        (lambda: p.Bernoulli().log_probability(1, 0.3), "logarithms"),
        (lambda: p.Bernoulli().draw(RNG, np.array([0.3])), "logarithms"),
        (lambda: p.NegativeBinomial(2).draw(RNG, np.zeros(1)), "counts up to"),
        (lambda: p.CMP(1.0).draw(RNG, np.array([math.nan])), "not nan"),
        (lambda: p.CMP(1.0).log_normaliser(math.nan), "not nan"),
        (lambda: AIFA(BETA, 5).log_density([math.nan]), "positive sizes"),
        (lambda: AIFA(BETA, 5).draw(RNG, -1), "at least 0"),
        (lambda: AIFA(BETA, 5).draw(0), "default_rng"),
        (lambda: AIFA(BETA, 5).posterior("bernoulli", [0], 3), "trait likelihood"),
        (lambda: AIFA(p.BetaProcess(torch.ones(2)), 5).draw(RNG), "one number"),
        (lambda: p.BetaProcess(torch.ones((), requires_grad=True)).log_eppf([1]), "gradient"),
        (lambda: MatchedIFA(BETA, 2).gibbs_update(RNG, None, [300, 0], 200), r"\[0, 200\]"),
        (lambda: FSD(p.PitmanYorProcess(1, 0.5), 5), "approximates a DirichletProcess"),
        (lambda: TSB(BETA, 5), "DirichletProcess or a PitmanYorProcess"),
        (lambda: BetaStickBreaking(BETA, 5).draw(None), "default_rng"),
        (lambda: Bondesson(BETA, 1).gibbs_update(RNG, [-1.0], [0], 0.5), "whole number"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
@pytest.mark.parametrize("mass", [1e-10, 1e-6, 1e9])
def test_eppfs_at_extreme_masses(mass):
    gamma, dirichlet = p.GammaProcess(mass), p.DirichletProcess(mass)
    assert gamma.log_eppf([3]) == pytest.approx(dirichlet.log_eppf([3]), abs=1e-9)
    expected = FSD(dirichlet, 20).log_eppf([3, 1])
    assert AIFA(gamma, 20).log_eppf([3, 1]) == pytest.approx(expected, abs=1e-6)


@pytest.mark.slow
def test_a_bounded_process_with_a_tiny_intensity_has_partitions_that_sum_to_one():
    process = p.BetaProcess(1e-6)
    total = math.exp(process.log_eppf([2])) + math.exp(process.log_eppf([1, 1]))
    assert total == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    "likelihood", [p.Bernoulli(), p.Poisson(), p.NegativeBinomial(2), p.CMP(2)]
)
def test_a_size_of_zero_gives_no_counts(likelihood):
    assert likelihood.log_probability([0, 1], -math.inf) == pytest.approx([0, -math.inf])
    assert not likelihood.draw(RNG, np.full(9, -math.inf)).any()


@pytest.mark.parametrize("narrow", [np.float32, np.float16, torch.tensor])
def test_narrow_types_lose_nothing(narrow):
    expected = AIFA(p.BetaProcess(3, 1, 0.25), 100).expected_features(127)
    finite = AIFA(p.BetaProcess(narrow(3.0), narrow(1.0), narrow(0.25)), np.int8(100))
    assert finite.expected_features(np.int8(127)) == pytest.approx(expected, rel=1e-12)
