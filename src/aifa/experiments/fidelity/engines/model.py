"""What the engines share: the concentration's prior, their names, and the form of their results."""

from collections.abc import Callable

from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import ArrayLikes
from aifa.experiments.fidelity.cases import Case
from aifa.harness.trials import run_trials

# α ~ Gamma(SHAPE, RATE).
SHAPE, RATE = 2.0, 1.0
COLLAPSED, GIBBS, NUTS, SVI = "collapsed", "gibbs", "nuts", "svi"
# The two finite priors as tutorials write them, which are TSB and FSD in other coordinates.
BETA_STICKS, DIRICHLET = "beta-sticks", "dirichlet"


def prior_of(case: Case) -> str:
    discount = case.process.discount
    return f"Pitman–Yor d={discount:g}" if discount else "Dirichlet"


def run_chains(
    fit_one: Callable[[int], ArrayLikes],
    case: Case,
    point: tuple[str, str, int],
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, object]:
    """`fit_one` takes a seed. `point` is the engine, the approximation and K."""
    label: dict[str, object] = {"prior": prior_of(case)}
    label |= dict(zip(("engine", "approximation", "atoms"), point, strict=True))
    fits = run_trials(lambda chain, seed, own: fit_one(seed), label, trials, seeds, checkpoint)
    seconds = dict(zip(trials, fits.pop("seconds").tolist(), strict=True))
    fits["headline"] = fits["in_use"].mean(axis=1)
    return {"fits": fits, "timing": label | {"seconds": seconds}}
