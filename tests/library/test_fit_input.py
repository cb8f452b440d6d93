"""`check_fit`: its ways in, its judgement of convergence, and the further observations."""

import numpy as np
import pytest
import xarray
from scipy import signal, special, stats

from aifa import InputError
from aifa import processes as p
from aifa.approximations import AIFA, FSD, TSB, Exchangeable
from aifa.error import check_fit, choose_atoms, convergence, total_variation
from aifa.inference import diagnostics

PRIOR = FSD(p.DirichletProcess(1.0), 200)


def prior_counts(rng, shape, size=10):
    return rng.multinomial(size, rng.dirichlet(np.full(200, 1 / 200), shape))


@pytest.mark.slow
@pytest.mark.parametrize(("memory", "gap"), [(0.0, 0.0), (0.9, 0.0), (0.5, 1.0)])
def test_the_diagnostics_are_those_of_arviz(rng, memory, gap):
    chains = signal.lfilter([1], [1, -memory], rng.normal(size=(4, 1001))) + gap * np.eye(4, 1)
    for values in (chains, chains.round()):
        assert convergence.r_hat(values) == pytest.approx(diagnostics.r_hat(values), abs=1e-3)
        exact = diagnostics.effective_draws(values)
        assert convergence.effective_draws(values) == pytest.approx(exact, rel=0.03)


def test_chains_that_have_not_converged_are_never_enough(rng):
    features, stuck = Exchangeable(p.BetaProcess(), 20), np.zeros((2, 500, 20))
    stuck[:, :, 0], stuck[1, :, 1] = rng.binomial(50, 0.5, (2, 500)), rng.binomial(50, 0.5, 500)
    drifting = FSD(p.DirichletProcess(np.linspace(0.9, 1.1, 400)), 200)
    for prior, counts, observations, cause in [
        (features, stuck, 50, "chains disagree about the number of atoms"),
        (features, stuck.reshape(1000, 20), 50, "halves of the chain disagree"),
        (features, stuck[0], 50, "never leaves 1 atoms"),
        (features, np.tile(stuck[1, 0], (1000, 1)), 50, "never change"),
        (PRIOR, np.tile(prior_counts(rng, 1), (1000, 1)), 10, "never change"),
        (PRIOR, prior_counts(rng, 60), 10, "effective draws"),
        (drifting, prior_counts(rng, 400), 10, "about the concentration"),
    ]:
        check = check_fit(prior, counts, observations, tolerance=0.5, further=0)
        assert not check.enough and cause in check.doubt and str(check).startswith("Cannot tell")
    assert check_fit(PRIOR, prior_counts(rng, (2, 200)), tolerance=0.05).enough


@pytest.mark.slow
def test_every_way_in_gives_the_same_check(rng):
    prior = FSD(p.DirichletProcess(rng.choice([0.9, 1.1], (2, 150))), 8)
    labels = rng.integers(rng.integers(1, 6, (2, 150, 1)), size=(2, 150, 12))
    chosen = labels[..., None] == np.arange(8)
    variables = {"z": labels, "joint": np.where(chosen, -3.0, -np.inf), "n": chosen.sum(2)}
    data = diagnostics.as_arviz(**variables)
    expected = check_fit(prior, variables["n"], 12, further=0)
    assert expected.weights.shape == (2, 150) and not expected.doubt
    for given in [
        {"labels": labels},
        {"labels": labels + 1},
        {"labels": data.posterior["z"].transpose()},
        {"counts": "n", "posterior": variables},
        {"log_probabilities": "joint", "posterior": data},
        {"labels": "z", "posterior": data.posterior},
    ]:
        assert check_fit(prior, further=0, **given) == expected
    # ArviZ 1 holds a fit in a tree.
    diverging = (data.posterior["z"] == 3).any("z_dim_0").to_dataset(name="diverging")
    posterior = xarray.Dataset(dict(data.posterior))
    data = xarray.DataTree.from_dict({"posterior": posterior, "sample_stats": diverging})
    assert "diverged" in check_fit(prior, labels="z", posterior=data, further=0).doubt
    uses, features = rng.random((200, 5, 8)) < 0.1, AIFA(p.BetaProcess(), 8)
    assert check_fit(features, labels=uses) == check_fit(features, uses.sum(1), 5)


def test_labels_are_drawn_from_the_log_probabilities(rng):
    """Two points share an atom with the chance 0.8² + 0.2², which the weights then show."""
    prior, logs = FSD(p.DirichletProcess(), 2), np.broadcast_to(np.log([8, 2]), (4000, 2, 2))
    weights = check_fit(prior, log_probabilities=logs, further=0).weights
    assert np.mean(weights < weights.mean()) == pytest.approx(0.68, abs=0.025)


@pytest.mark.parametrize(
    ("prior", "given", "message"),
    [
        (PRIOR, {"labels": np.full((30, 5), 201)}, "from 0 to 199"),
        (PRIOR, {"labels": np.zeros((30, 5)), "observations": 6}, "5 observations, not 6"),
        (PRIOR, {"log_probabilities": np.zeros((30, 5, 7))}, "200 atoms"),
        (PRIOR, {"log_probabilities": np.full((30, 5, 200), np.nan)}, "must be finite"),
        (PRIOR, {"labels": "y", "posterior": {"z": 0}}, "no 'y', only z"),
        (PRIOR, {"observed": np.ones(201)}, "do not fit"),
        (PRIOR, {"observed": []}, "must sum to"),
        (TSB(p.DirichletProcess(), 9), {"observed": [3, 1]}, "have an order"),
        (AIFA(p.BetaProcess(), 9), {"observed": [3, 1]}, "need `observations`"),
    ],
)
def test_refusals(prior, given, message):
    with pytest.raises(InputError, match=message):
        check_fit(prior, **given)


@pytest.mark.slow
def test_the_next_observation_after_counts_that_nearly_fill_the_atoms():
    process, counts = p.PitmanYorProcess(46.3, 0.67), np.repeat([1, 2, 5, 15], [330, 77, 52, 14])

    def exact_distance(atoms):
        urn = np.append(counts - 0.67, 46.3 + 0.67 * len(counts)) / (46.3 + counts.sum())
        finite = Exchangeable(process, atoms).expected_weights(np.pad(counts, (0, atoms - 473)))
        return abs(urn - np.append(finite[:473], finite[473:].sum())).sum() / 2

    check = check_fit(Exchangeable(process, 500), observed=counts)
    assert not check.enough and not check.doubt and exact_distance(500) > 0.3
    assert check.distance == pytest.approx(exact_distance(500), abs=0.02)
    atoms = choose_atoms(
        Exchangeable, process, counts.sum(), 0.01, observed=counts, draws=2000
    ).atoms
    assert exact_distance(atoms) < 0.01 < exact_distance(int(0.93 * atoms))
    assert exact_distance(check.next_atoms) < 0.01


def test_the_next_row_of_features_against_enumeration():
    """Two features are seen in 4 rows. The next row keeps each or not, and opens some."""
    counts, share, new = np.array([3, 1]), 2 / 5, np.arange(30)
    laws = [
        np.einsum("i,j,k", *stats.bernoulli(kept[:, None]).pmf([0, 1]), opened.pmf(new))
        for kept, opened in [
            (counts / 5, stats.poisson(2 / 5)),
            ((counts + share) / (5 + share), stats.binom(3, share / (5 + share))),
        ]
    ]
    check = check_fit(AIFA(p.BetaProcess(2.0), 5), observed=counts, observations=4)
    assert check.distance == pytest.approx(abs(laws[0] - laws[1]).sum() / 2, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "likelihood"),
    [
        (FSD(p.DirichletProcess(2.0), 25), None),
        (TSB(p.PitmanYorProcess(1.0, 0.3), 14), None),
        (AIFA(p.BetaProcess(1.0), 20), p.Bernoulli()),
        (AIFA(p.BetaProcess(1.0, 3.0), 30), p.NegativeBinomial(2.0)),
        (AIFA(p.GammaProcess(1.0, 2.0), 30), p.Poisson()),
    ],
    ids=repr,
)
def test_without_data_further_observations_give_the_priors_distance(rng, prior, likelihood):
    logs = np.array([prior.draw(rng) for _ in range(2000)])
    if likelihood is None:
        counts = rng.multinomial(3, special.softmax(logs, axis=1))
    else:
        counts = sum(likelihood.draw(rng, logs) for _ in range(3))
    found = check_fit(prior, counts, 3, likelihood=likelihood, further=37, tolerance=0.9).distance
    now, later = (
        total_variation(prior, n, likelihood=likelihood, draws=20_000)[0] for n in (3, 40)
    )
    assert found == pytest.approx(later, rel=0.1) and later > 1.5 * now


def test_further_observations_add_to_those_that_k_is_chosen_for():
    choices = [
        choose_atoms(TSB, p.DirichletProcess(), size, 0.01, further=further, draws=500)
        for size, further in [(5, 95), (100, None), (5, None)]
    ]
    assert choices[0] == choices[1] != choices[2]
