"""`aifa dispersion`."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import click

from aifa.cli.shared import MODEL_ATOMS, PATH, json_option, seed_option, show, table_options
from aifa.exceptions import InputError
from aifa.notices import notices

_GOOD_R_HAT, _USABLE_R_HAT, _ENOUGH_DRAWS = 1.01, 1.05, 400
_HEAVY = 2.0
_POSITIVE = click.FloatRange(0, 1e15, min_open=True)


def _run_chains(tokens: Any, prior: Any, sampler: str, length: int, chains: int, seed: int) -> list:
    from tqdm import tqdm

    from aifa.models.dispersion.chain import BLOCK, run_chain
    from aifa.numerics.seeds import derive_seed

    stopped = threading.Event()
    bar = tqdm(desc="sampling", total=chains * -(-length // BLOCK), leave=False, disable=None)

    def after_block() -> None:
        if stopped.is_set():
            raise click.Abort
        bar.update()

    def run(chain: int) -> Any:
        return run_chain(
            tokens, prior, sampler, length, derive_seed(seed, chain), None, after_block
        )

    with bar, ThreadPoolExecutor(min(chains, os.cpu_count() or 1)) as pool:
        try:
            return list(pool.map(run, range(chains)))
        finally:
            stopped.set()


@click.command()
@click.argument("counts", type=PATH)
@click.option(
    "--atoms", type=MODEL_ATOMS, default=50, show_default=True, help="K, the most traits."
)
@click.option("--chains", type=click.IntRange(2, 1000), default=4, show_default=True)
@click.option(
    "--iterations",
    type=click.IntRange(10, 10**7),
    default=10_000,
    show_default=True,
    help="Draws kept from each chain, after half as many of warm-up.",
)
@click.option(
    "--mass", type=_POSITIVE, default=1.0, show_default=True, help="γ: higher expects more traits."
)
@click.option(
    "--concentration",
    type=_POSITIVE,
    default=1.0,
    show_default=True,
    help="c: lower expects heavier traits.",
)
@click.option(
    "--word-concentration", type=_POSITIVE, default=0.1, show_default=True, help="a of the topics."
)
@click.option(
    "--upper",
    type=click.FloatRange(1, 1e15),
    default=1e12,
    show_default=True,
    help="T, the largest rate.",
)
@click.option("--sampler", type=click.Choice(["fast", "paper"]), default="fast", show_default=True)
@table_options
@seed_option
@json_option
def dispersion(
    counts: Path,
    atoms: int,
    chains: int,
    iterations: int,
    mass: float,
    concentration: float,
    word_concentration: float,
    upper: float,
    sampler: str,
    seed: int,
    as_json: bool,
    **reading: Any,
) -> None:
    """Tell whether the traits behind a documents × words table are over- or underdispersed."""
    import numpy as np

    from aifa.approximations.automated import AIFA
    from aifa.data.tables import TableOptions, read_counts
    from aifa.models.dispersion.chain import summarise
    from aifa.models.dispersion.model import as_tokens, make_prior
    from aifa.processes.families import XgammaProcess

    table = read_counts(counts, TableOptions(**reading))
    if len(table) < 2 or not table.any():
        raise InputError(f"{counts}: needs at least two rows, and a count above 0")
    if empty := int((~table.any(axis=0)).sum()):
        notices.warning(f"{counts}: {empty} all-zero columns are left out")
    try:
        tokens = as_tokens(table[:, table.any(axis=0)], atoms)
    except InputError as error:
        raise InputError(f"{counts}: {error}") from error
    prior = make_prior(
        lambda shape: AIFA(XgammaProcess(mass, concentration, shape, upper), atoms),
        word_concentration,
    )
    runs = _run_chains(tokens, prior, sampler, iterations // 2 + iterations, chains, seed)
    found = summarise(np.array([shapes[-iterations:] for shapes, _ in runs]))
    used = max(len(np.unique(state.atoms_of)) for _, state in runs)

    converged = found.r_hat < _GOOD_R_HAT and found.ess >= _ENOUGH_DRAWS
    verdict = "undecided"
    if found.r_hat <= _USABLE_R_HAT and not found.tau_low <= 1 <= found.tau_high:
        verdict = "overdispersed" if found.tau_high < 1 else "underdispersed"
    if not converged:
        notices.warning(
            f"the chains have NOT converged (R-hat should be below {_GOOD_R_HAT}, with "
            f"{_ENOUGH_DRAWS} effective draws): do not trust the interval, and raise --iterations"
        )
    if used == atoms:
        notices.warning(f"all {atoms} atoms are in use, which can bias τ: raise --atoms")
    heaviest = max(np.bincount(state.atoms_of).max() for _, state in runs) / len(table)
    if heaviest > _HEAVY and found.tau_high > 1:
        notices.warning(
            f"a trait averages {heaviest:.1f} counts a document. For such heavy traits the size of "
            "a τ above 1 depends on the prior (--concentration) more than on the data"
        )
    interval = f"95% interval {found.tau_low:.3g} to {found.tau_high:.3g}"
    lines = [
        f"{verdict}: τ = {found.tau_median:.3g}, {interval}",
        f"R-hat {found.r_hat:.3f}, {found.ess:.0f} effective draws, {used} of {atoms} atoms used",
    ]
    show(
        found._asdict() | {"verdict": verdict, "converged": converged, "atoms_used": used},
        lines,
        as_json,
    )
