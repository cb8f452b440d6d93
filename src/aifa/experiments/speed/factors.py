"""The compiled fits, and the batched ones in Pyro, against one plain Pyro SVI for each trial."""

import numpy as np
import pandas as pd
import pyro
import pyro.distributions as dist
import torch

from aifa.approximations.automated import AIFA
from aifa.experiments.factors.fit import ideal_start, score_fit
from aifa.experiments.factors.prepare import prepare
from aifa.experiments.speed.timing import Row, over_runs, table, timed
from aifa.inference.factors import compiled, svi
from aifa.inference.factors.schedule import BETAS, CLIP, Schedule
from aifa.inference.factors.start import SCALE_PRIOR, TOLERANCE, Parameters
from aifa.processes.families import BetaProcess

_PROCESS, _ATOMS, _TRIALS = [2.0, 0.0, 0.6], 50, 10


def plain_model(
    points: torch.Tensor, start: Parameters, size_prior: dist.TorchDistribution, batch_size: int
) -> None:
    """The model as one would first write it, with the assignments sampled."""
    scale_prior = dist.Gamma(points.new_tensor([SCALE_PRIOR]), SCALE_PRIOR).to_event(1)
    noise, spread = (pyro.sample(name, scale_prior) + TOLERANCE for name in ("noise", "spread"))
    sizes = pyro.sample("sizes", size_prior.expand([len(start.means)]).to_event(1))
    features = pyro.sample(
        "features", dist.Normal(0.0, spread).expand(start.means.shape).to_event(2)
    )
    with pyro.plate("points", len(points), subsample_size=batch_size) as rows:
        used = pyro.sample("used", dist.Bernoulli(sizes).to_event(1))
        pyro.sample("y", dist.Normal(used @ features, noise).to_event(1), obs=points[rows])


def plain_guide(
    points: torch.Tensor, start: Parameters, size_prior: dist.TorchDistribution, batch_size: int
) -> None:
    q = Parameters(*(pyro.param(name, value) for name, value in start._asdict().items()))
    pyro.sample("noise", dist.Gamma(q.noise_shape.exp(), q.noise_rate.exp()).to_event(1))
    pyro.sample("spread", dist.Gamma(q.spread_shape.exp(), q.spread_rate.exp()).to_event(1))
    pyro.sample("sizes", dist.Beta(q.size_ones.exp(), q.size_zeros.exp()).to_event(1))
    pyro.sample("features", dist.Normal(q.means, q.scales.exp() + TOLERANCE).to_event(2))
    with pyro.plate("points", len(points), subsample_size=batch_size) as rows:
        pyro.sample("used", dist.Bernoulli(logits=q.logits[rows]).to_event(1))


def _plain_fit(
    points: np.ndarray,
    start: Parameters,
    prior: dist.TorchDistribution,
    seed: int,
    schedule: Schedule,
) -> Parameters:
    pyro.clear_param_store()
    torch.manual_seed(seed)
    data, *tensors = (torch.tensor(array, dtype=torch.float32) for array in (points, *start))
    optimiser = pyro.optim.Adam({"lr": schedule.learning_rate, "betas": BETAS}, {"clip_norm": CLIP})
    inference = pyro.infer.SVI(plain_model, plain_guide, optimiser, pyro.infer.Trace_ELBO())
    with pyro.validation_enabled(False):
        for _ in range(schedule.steps):
            inference.step(data, Parameters(*tensors), prior, schedule.batch_size)
    return Parameters(*(pyro.param(name).detach().double().numpy() for name in Parameters._fields))


def _against_plain(steps: int, seed: int) -> list[Row]:
    data = prepare(_PROCESS, 1500, 500, seed)["data"]
    points, start = data["training"], ideal_start(data, _ATOMS)
    prior, seeds = AIFA(BetaProcess(*_PROCESS), _ATOMS).to_pyro(), range(seed, seed + _TRIALS)
    schedule, brief = Schedule(steps), Schedule(5)

    def ten_compiled(course: Schedule) -> list[Parameters]:
        slopes = compiled.slope_table(prior)
        return [compiled.fit(points, start, slopes, own, course) for own in seeds]

    ten_compiled(brief)
    svi.fit(points, [start], prior, [seed], brief)
    _plain_fit(points, start, prior, seed, brief)
    # Ours run between the plain fits, so that a slow spell hits all.
    before = timed(lambda: _plain_fit(points, start, prior, seeds[0], schedule))
    seconds, fitted = timed(lambda: ten_compiled(schedule))
    batched = timed(lambda: svi.fit(points, [start] * _TRIALS, prior, seeds, schedule))[0]
    after = timed(lambda: _plain_fit(points, start, prior, seeds[1], schedule))
    ours, theirs = (
        np.mean([score_fit(q, data, 1000, seed + draw) for q in fits for draw in range(5)])
        for fits in (fitted, [before[1], after[1]])
    )
    plain, lead = _TRIALS * (before[0] + after[0]) / 2, float(ours - theirs)
    return [
        Row(f"ten fits at K={_ATOMS}", seconds, "s"),
        Row("fits per second against plain Pyro", plain / seconds, "times"),
        Row("predictive log-likelihood above plain Pyro", lead, "nats a point"),
        Row("the GPU's batched code, on the CPU, against plain Pyro", plain / batched, "times", 8),
    ]


def measure(steps: int, seed: int, repeats: int = 1) -> dict[str, pd.DataFrame]:
    return table(over_runs(repeats, lambda: _against_plain(steps, seed)))
