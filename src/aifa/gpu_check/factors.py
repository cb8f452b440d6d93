"""The factor model. Both paths use the same random numbers, so they agree up to rounding."""

import numpy as np

from aifa.approximations import AIFA
from aifa.gpu_check.measure import Comparison, Difference, timed
from aifa.inference.factors import compiled, svi
from aifa.inference.factors.schedule import Schedule
from aifa.inference.factors.start import Parameters, start_from
from aifa.processes import IBP, BetaProcess


def compare(device: str, small: bool) -> Comparison:
    rows, atoms, trials, steps = (100, 4, 2, 60) if small else (1500, 100, 10, 5000)
    rng, process = np.random.default_rng(0), BetaProcess(2, 1, 0.6)
    assignments = IBP(process).draw(rng, rows)
    features = rng.normal(0, 5**0.5, (assignments.shape[1], 5))
    points = rng.normal(assignments @ features)
    start = start_from(features, assignments, 1.0, 5**0.5, atoms)
    prior, seeds = AIFA(process, atoms).to_pyro(), list(range(trials))

    def by_kernel(steps: int) -> list[Parameters]:
        slopes = compiled.slope_table(prior)
        return [compiled.fit(points, start, slopes, seed, Schedule(steps)) for seed in seeds]

    def by_device(steps: int) -> list[Parameters]:
        return svi.fit(points, [start] * trials, prior, seeds, Schedule(steps), device)

    # Rounding grows with the steps, so the fits are compared early. This also compiles.
    gap = max(
        float(abs(ours - theirs).max())
        for pair in zip(by_kernel(30), by_device(30), strict=True)
        for ours, theirs in zip(*pair, strict=True)
    )
    seconds = [timed(lambda fit=fit: fit(steps))[1] for fit in (by_kernel, by_device)]  # type: ignore[misc]
    work = f"{trials} fits of {rows} rows with K = {atoms} and {steps} steps"
    differences = [Difference("any parameter after 30 steps", gap, 1e-3)]
    return Comparison(work, seconds[0], seconds[1], differences)
