import math
from copy import deepcopy

import numpy as np
import pytest
from helpers import assert_resumes, z_scores
from scipy import special, stats

from aifa.approximations import AIFA
from aifa.inference.dispersion import (
    blocked,
    chain,
    collapsed,
    model,
    rate_kernel,
    series,
    split_by_document,
    split_by_word,
    token_kernel,
    word_kernel,
)
from aifa.models import dispersion, estimate_dispersion
from aifa.processes import CMP, XgammaProcess

DOCUMENTS, WORDS, ATOMS, SHAPES = 3, 3, 3, (0.5, 2.5)


def finite(shape, atoms=ATOMS, upper=3.0):
    return AIFA(XgammaProcess(2.0, 0.8, shape, upper), atoms)


@pytest.fixture(scope="module")
def prior():
    return model.make_prior(finite, 0.6, SHAPES)


@pytest.fixture(scope="module")
def parameters():
    """Draws of τ and the log rates from the prior, with τ at the midpoints of a fine grid."""
    rng, edges = np.random.default_rng(0), np.linspace(*SHAPES, 201)
    return [
        (s, logs)
        for s in (edges[1:] + edges[:-1]) / 2
        for logs in finite(s).draw(rng, (100, ATOMS))
    ]


def draw_tokens(rng, shape, log_rates, word_concentration=0.6):
    used = rng.poisson(CMP(shape).draw(rng, np.tile(log_rates, (DOCUMENTS, 1))))
    atoms_of = np.concatenate([rng.permutation(np.repeat(np.arange(ATOMS), row)) for row in used])
    cumulative = rng.dirichlet(np.full(WORDS, word_concentration), ATOMS).cumsum(axis=1)
    words = (rng.random((len(atoms_of), 1)) > cumulative[atoms_of, :-1]).sum(axis=1)
    tokens = model.Tokens(np.append(0, used.sum(axis=1).cumsum()), words, WORDS)
    return model.State(atoms_of, log_rates.copy(), np.array([shape])), tokens


def features(state, tokens):
    used = model.tally(model.documents_of(tokens), state.atoms_of, (DOCUMENTS, ATOMS))
    words, rates = chain.topic_counts(state, tokens), np.exp(state.log_rates)
    shape, occupied = state.shape[0], used.any(axis=0)
    return [
        *(shape, shape**2, shape * rates.sum(), rates.max(), state.log_rates.mean()),
        *(occupied.sum(), occupied @ rates, np.count_nonzero(used), np.count_nonzero(words)),
        np.log1p(used).sum(axis=0) @ rates,
    ]


@pytest.fixture(scope="module")
def forward(parameters):
    """Independent draws from the joint distribution, and the generator as they left it."""
    rng = np.random.default_rng(1)
    return [features(*draw_tokens(rng, *drawn)) for drawn in parameters], rng


def geweke(advance, prior, parameters, forward, steps):
    """Given τ and λ, the data are redrawn together with their tokens' atoms."""
    independent, rng = forward[0], deepcopy(forward[1])
    (shape, log_rates), drawn = parameters[10000], []
    for _ in range(steps):
        state, tokens = draw_tokens(rng, shape, log_rates)
        advance(rng, state, tokens, prior, 2)
        shape, log_rates = state.shape[0], state.log_rates
        drawn.append(features(state, tokens))
    return abs(z_scores(independent, drawn)).max()


@pytest.mark.slow
@pytest.mark.parametrize(("sampler", "steps"), [("fast", 30000), ("paper", 8000)])
def test_joint_distribution(prior, parameters, forward, sampler, steps):
    assert geweke(chain.SAMPLERS[sampler], prior, parameters, forward, steps) < 4


@pytest.mark.slow
@pytest.mark.parametrize(("sampler", "steps"), [("fast", 8000), ("paper", 4000)])
def test_joint_distribution_catches_a_wrong_conditional_of_the_shape(
    prior, parameters, forward, sampler, steps
):
    broken = prior._replace(normaliser=-3 * prior.normaliser)
    assert geweke(chain.SAMPLERS[sampler], broken, parameters, forward, steps) > 6


@pytest.mark.slow
@pytest.mark.parametrize(
    "split_or_merge", [split_by_document.split_or_merge, split_by_word.split_or_merge]
)
def test_splits_and_merges_alone_keep_the_joint_distribution(
    prior, parameters, rng, split_or_merge
):
    changes, accepted = [], 0
    for drawn in parameters:
        state, tokens = draw_tokens(rng, *drawn)
        used = model.tally(model.documents_of(tokens), state.atoms_of, (DOCUMENTS, ATOMS))
        words = np.ascontiguousarray(chain.topic_counts(state, tokens).T, np.float32)
        before = features(state, tokens)
        accepted += sum(split_or_merge(rng, state, tokens, prior, used, words) for _ in range(10))
        changes.append(np.subtract(features(state, tokens), before)[2:])
    assert accepted > len(parameters) / 4
    assert abs(stats.ttest_1samp(changes, 0).statistic).max() < 4


@pytest.fixture(scope="module")
def on_means():
    """The prior on means, and independent draws from it, whose rates are found by bisection."""
    rng, z = np.random.default_rng(0), np.arange(70)
    shapes, means = (
        np.exp(rng.normal(0, 1.5, 8000)),
        stats.betaprime(2 / ATOMS, 0.8).rvs(40000, rng),
    )
    shapes = shapes[(shapes > 0.3) & (shapes < 8)][:4000]
    means = means[means < 5][: ATOMS * len(shapes)].reshape(-1, ATOMS)
    low, high = np.log(means / (1 + means)), np.full(means.shape, 16.0)
    factorials = shapes[:, None, None] * special.gammaln(z + 1)
    for _ in range(20):
        middle = (low + high) / 2
        below = special.softmax(middle[..., None] * z - factorials, axis=2) @ z < means
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    prior = model.prior_on_means(ATOMS, 2.0, 0.8, 5.0, 0.6, (0.3, 8.0))
    return prior, list(zip(shapes, low, strict=True))


def features_of_means(state, tokens):
    """The rates themselves have a long tail under this prior."""
    shape, modes = state.shape[0], state.log_rates / state.shape[0]
    bounded = features(state._replace(log_rates=np.minimum(modes, 2)), tokens)
    return [np.log(shape), np.log(shape) ** 2, len(tokens.words), *bounded[2:]]


def changes_under(step, draws, rng):
    """t statistics. A right sampler leaves a draw from the joint distribution one."""
    changes = []
    for drawn in draws:
        state, tokens = draw_tokens(rng, *drawn)
        before = features_of_means(state, tokens)
        step(state, tokens)
        changes.append(np.subtract(features_of_means(state, tokens), before))
    changes = np.array(changes)
    return abs(stats.ttest_1samp(changes[:, changes.any(axis=0)], 0).statistic)


@pytest.mark.slow
@pytest.mark.parametrize(("sampler", "draws", "steps"), [("fast", 4000, 10), ("paper", 1500, 3)])
def test_joint_distribution_under_the_prior_on_means(on_means, rng, sampler, draws, steps):
    prior, parameters = on_means

    def run(prior):
        return lambda state, tokens: chain.SAMPLERS[sampler](rng, state, tokens, prior, steps)

    found = changes_under(run(prior), parameters[:draws], rng)
    assert len(found) == 10 and found.max() < 4
    wrong = prior._replace(exponent=1.5 * prior.exponent)
    assert changes_under(run(wrong), parameters[: draws // 3], rng).max() > 4


@pytest.mark.slow
@pytest.mark.parametrize(("sampler", "draws", "steps"), [("fast", 4000, 10), ("paper", 1000, 3)])
def test_joint_distribution_with_a_learnt_word_concentration(on_means, rng, sampler, draws, steps):
    prior, parameters = on_means

    def features_with(value, state, tokens):
        log, words = np.log(value / 0.01), chain.topic_counts(state, tokens)
        spread = np.count_nonzero(words) - words.any(axis=1).sum()
        return [log, log**2, log * spread, *features_of_means(state, tokens)]

    def largest_change(parameters, centre):
        changes, learnt = [], np.empty(steps)
        for drawn in parameters:
            value = rng.lognormal(np.log(centre), 1.0)
            state, tokens = draw_tokens(rng, *drawn, value)
            before = features_with(value, state, tokens)
            given = prior._replace(word_concentration=value)
            chain.SAMPLERS[sampler](rng, state, tokens, given, steps, learnt)
            changes.append(np.subtract(features_with(learnt[-1], state, tokens), before))
        changes = np.array(changes)
        return abs(stats.ttest_1samp(changes[:, changes.any(axis=0)], 0).statistic).max()

    assert largest_change(parameters[:draws], 0.01) < 4
    # A lost Jacobian would move the centre by a factor of e.
    assert largest_change(parameters[: draws // 3], 0.027) > 4


@pytest.mark.slow
def test_the_word_concentration_follows_its_conditional(rng):
    """By quadrature, with more words than in the joint tests, and an empty atom."""
    counts = np.array([[9, 0, 1, 1, 0, 30, 2], [0] * 7, [1, 1, 4, 0, 0, 0, 2]])
    logs = np.linspace(-12, 6, 2001)
    density = stats.norm.logpdf(logs, np.log(0.01), 1.0)
    for row in counts[[0, 2]]:
        density += stats.dirichlet_multinomial.logpmf(
            row, np.outer(np.exp(logs), [1] * 7), sum(row)
        )
    by_word, drawn = np.ascontiguousarray(counts.T, np.float32), [0.3]
    for _ in range(20000):
        drawn.append(word_kernel.draw_word_concentration(rng, by_word, drawn[-1]))
    cumulative = special.softmax(density).cumsum()
    assert (
        stats.kstest(np.log(drawn[::4]), lambda at: np.interp(at, logs, cumulative)).pvalue > 1e-3
    )


@pytest.mark.slow
def test_poisson_traits_that_share_their_words_are_not_underdispersed(rng):
    counts = rng.poisson(rng.poisson(5, (200, 8)) @ rng.dirichlet(np.ones(30), 8))
    learnt, fixed = (
        estimate_dispersion(counts, atoms=20, chains=2, iterations=600, word_concentration=value)
        for value in (None, 0.1)
    )
    assert learnt.tau_low < 1 < learnt.tau_high and fixed.tau_low > 1
    assert learnt.draws.posterior["word_concentration"].median() > 0.5
    assert list(fixed.draws.posterior) == ["tau"]


@pytest.mark.slow
def test_chains_at_different_word_concentrations_give_no_verdict(rng, monkeypatch, caplog):
    def runs(gap):
        state = model.State(np.zeros(1, int), np.zeros(1), np.ones(1))
        return [(rng.uniform(2, 3, 1000), rng.random(1000) + at, state) for at in (0, gap)]

    for gap, verdict in [(0, "underdispersed"), (0.5, "undecided")]:
        monkeypatch.setattr(dispersion, "_run_chains", lambda *_, gap=gap: runs(gap))
        assert estimate_dispersion(rng.poisson(2, (12, 9)), iterations=1000).verdict == verdict
        assert ("the word concentration's R-hat" in caplog.text) == bool(gap)


@pytest.mark.slow
def test_splits_and_merges_alone_keep_the_prior_on_means(on_means, rng):
    prior, parameters = on_means

    def step(state, tokens):
        used = model.tally(model.documents_of(tokens), state.atoms_of, (DOCUMENTS, ATOMS))
        words = np.ascontiguousarray(chain.topic_counts(state, tokens).T, np.float32)
        for move in [split_by_document, split_by_word] * 5:
            move.split_or_merge(rng, state, tokens, prior, used, words)

    assert changes_under(step, parameters, rng).max() < 4


@pytest.mark.slow
@pytest.mark.parametrize("holders", [2, 8])
def test_a_token_follows_its_conditional_among_many_atoms(prior, rng, holders):
    """The joint tests have three atoms, and so never fill or pass the usual number of holders."""
    atoms, shape, log_rates = 10, 0.8, np.linspace(-2, 0.5, 10)
    tokens = model.Tokens(np.array([0, 4, 20]), np.repeat([0, 1, 0, 2], [1, 3, 12, 4]), WORDS)
    start = np.concatenate([[1, 1, 1, 9], np.arange(12) % holders, [3, 5, 9, 9]])
    used = model.tally(model.documents_of(tokens), start, (2, atoms))
    words = model.tally(tokens.words, start, (WORDS, atoms)).astype(np.float32)
    wide, drawn = prior._replace(atoms=atoms), np.zeros(atoms)
    for _ in range(20000):
        state = model.State(start.copy(), log_rates, np.array([shape]))
        table = np.empty((17, atoms))
        token_kernel.sweep_tokens(rng, state, tokens, wide, used.copy(), words.copy(), table)
        drawn[state.atoms_of[0]] += 1
    used[0, 1], words[0, 1], z = used[0, 1] - 1, words[0, 1] - 1, np.arange(80)[:, None]
    traits = np.exp(z * log_rates - shape * special.gammaln(z + 1))
    now, more = ((traits * stats.poisson.pmf(used[0] + extra, z)).sum(0) for extra in (0, 1))
    odds = (used[0] + 1) * more / now * (words[0] + 0.6) / (words.sum(0) + 0.6 * WORDS)
    assert stats.chisquare(drawn, 20000 * odds / odds.sum(dtype=float)).pvalue > 1e-3


@pytest.mark.slow
def test_both_samplers_give_the_same_posterior(prior, rng):
    tokens = model.as_tokens(rng.poisson([3, 1, 0.3], (8, 3)), ATOMS)
    fast, paper = (
        chain.run_chain(tokens, prior, s, n, 0)[0] for s, n in [("fast", 100_000), ("paper", 8000)]
    )
    moments = [np.column_stack([shapes, shapes**2]) for shapes in (fast[::10], paper)]
    assert abs(z_scores(*moments)).max() < 4


@pytest.mark.parametrize("tokens", [0, 1, 7, 63, 64, 900])
@pytest.mark.parametrize(
    ("log_rate", "shape"), [(-800.0, 1.0), (-3, 0.3), (1.5, 0.7), (9, 1.5), (20, 60)]
)
def test_series_against_a_direct_sum(tokens, log_rate, shape):
    log_rate, shape, z = float(log_rate), float(shape), np.arange(5000)
    logs = z * log_rate - shape * special.gammaln(z + 1) + stats.poisson.logpmf(tokens, z)
    assert series.log_series(log_rate, shape, tokens) == pytest.approx(
        special.logsumexp(logs), abs=1e-9
    )
    terms = np.empty(series.TERMS)
    if length := series.fill_terms(log_rate, series.inverse_powers(shape), tokens, terms):
        assert math.log(series.table_series(terms, length, tokens)) == pytest.approx(
            special.logsumexp(logs), abs=1e-9
        )


@pytest.mark.slow
@pytest.mark.parametrize("upper", [1e3, 1e12])
def test_the_interpolated_normaliser(upper):
    wide = model.make_prior(lambda shape: finite(shape, 50, upper), 0.1)
    for shape in (0.011, 0.33, 1.7, 12.0, 99.0):
        exact = math.log(shape) - 50 * finite(shape, 50, upper).log_normaliser
        assert series.log_shape_prior(math.log(shape), wide) == pytest.approx(exact, abs=1e-5)


def test_the_shear_is_the_expected_log():
    z = np.arange(500)
    for mean in (0.0, 0.2, 5.0, 80.0):
        assert rate_kernel.shear(mean) == pytest.approx(
            stats.poisson.pmf(z, mean) @ np.log1p(z), abs=2e-3
        )


@pytest.mark.slow
@pytest.mark.parametrize("advance", [collapsed.advance, blocked.advance])
def test_large_counts(rng, advance):
    tokens = model.as_tokens(rng.poisson([700, 300], (5, 2)), ATOMS)
    wide = model.make_prior(lambda shape: finite(shape, upper=1e12), 0.1)
    state = chain.start_state(rng, tokens, wide)
    assert np.isfinite(advance(rng, state, tokens, wide, 100)).all()
    assert np.exp(state.log_rates / state.shape).max() > 100


@pytest.mark.slow
@pytest.mark.parametrize("sampler", chain.SAMPLERS)
def test_a_killed_chain_resumes_to_the_same_draws(prior, rng, tmp_path, sampler):
    tokens = model.as_tokens(rng.poisson(1, (8, 3)), ATOMS)

    def fit(saved):
        shapes, state = chain.run_chain(tokens, prior, sampler, 220, 0, saved)
        return {"shapes": shapes, **state._asdict()}

    assert_resumes(fit, tmp_path / "saved.npz", 2)


@pytest.mark.slow
def test_the_papers_prior_calls_heavy_underdispersed_traits_overdispersed(rng):
    """By quadrature, with the three traits' counts given."""
    counts, shapes, logs = (
        CMP(1.5).draw(rng, np.full((60, 3), 1.5 * np.log(20))),
        np.arange(0.2, 2, 0.1),
        [],
    )
    for shape in shapes:
        prior = AIFA(XgammaProcess(shape=shape, mass=20, concentration=1, upper=1000), 50)
        posterior = prior.posterior(CMP(shape), counts.sum(axis=0), 60)
        evidence = (posterior.log_normaliser - prior.log_normaliser).sum()
        logs.append(evidence - shape * special.gammaln(counts + 1).sum())
    assert counts.var(axis=0).mean() < counts.mean()
    assert special.softmax(logs)[shapes < 1].sum() > 0.5
