"""The exact chains of many data sets, and one approximation's distances on each of them."""

from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from aifa.approximations.protocols import ProcessApproximation
from aifa.approximations.registry import build
from aifa.data.checkpoints import Checkpoint
from aifa.data.storage import ArrayLikes, Arrays
from aifa.error.ratios import has_exact_distance
from aifa.experiments.fidelity import reweight
from aifa.experiments.fidelity.cases import NEGLIGIBLE, SIMULATED, Case, CaseFields
from aifa.experiments.fidelity.mixing import chains_agree
from aifa.experiments.fidelity.ranking import data_sets
from aifa.experiments.fidelity.ranking.draws import Draws, Lengths, sample
from aifa.harness.packed_tables import pack
from aifa.harness.trials import read_trials, run_trials
from aifa.numerics.seeds import derive_seed, generator

REWEIGHTED, BLOCKED, DEGENERATE = "reweighted", "blocked", "degenerate"

Row = dict[str, float | str]


def exact(
    case: CaseFields,
    observations: int,
    lengths: list[int],
    trials: list[int],
    seeds: list[int],
    checkpoint: Checkpoint,
) -> dict[str, Arrays]:
    """A trial is a data set."""

    def fit_one(number: int, seed: int, own: Checkpoint) -> ArrayLikes:
        problem = Case(*case)._replace(data=data_sets.source_of(number, observations))
        training, test = data_sets.make(generator(seed, "data"), problem, observations)
        draws = sample(seed, problem, training, test, None, Lengths(*lengths))
        data = {"simulated": problem.data == SIMULATED, "training": training, "test": test}
        return {"headline": draws.in_use.mean(), **data, **draws._asdict()}

    return {"fits": run_trials(fit_one, {}, trials, seeds, checkpoint)}


class _Comparison:
    """The exact draws of all data sets. Their ratios are computed together, which is faster."""

    def __init__(self, case: Case, sets: list[dict], lengths: Lengths, seed: int) -> None:
        self._case, self._sets, self._lengths, self._seed = case, sets, lengths, seed
        self._draws = [Draws._make(one[key] for key in Draws._fields) for one in sets]
        self._in_use = [draws.in_use for draws in self._draws]
        self._predictive = [reweight.log_predictive(d.log_densities) for d in self._draws]

    @cached_property
    def _ratios(self) -> list[reweight.Ratios]:
        tallies = ([one[key] for one in self._sets] for key in ("tallies", "next_tallies"))
        return [reweight.Ratios(self._case.process, np.array(each)) for each in tallies]

    def _reweighted(self, index: int, logs: NDArray, next_logs: NDArray) -> Row:
        weights, in_use = reweight.weights_of(logs), self._in_use[index]
        usable, predictive = not reweight.degenerate(weights), np.nan
        if not reweight.degenerate(next_weights := reweight.weights_of(next_logs)):
            predictive = reweight.log_predictive(self._draws[index].log_densities, next_weights)
        return {
            "method": REWEIGHTED if usable else DEGENERATE,
            "distance": reweight.count_distance(in_use, in_use, weights),
            "allocation_distance": reweight.allocation_distance(weights),
            "predictive_gap": predictive - self._predictive[index],
        }

    def _blocked(self, index: int, prior: ProcessApproximation, logs: NDArray | None) -> Row:
        """`logs` are the exact draws' ratios, if the prior has any."""
        one, seed = self._sets[index], derive_seed(self._seed, index, prior.atoms)
        draws = sample(seed, self._case, one["training"], one["test"], prior, self._lengths)
        whole = np.nan
        if logs is not None:
            own = reweight.Ratios(self._case.process, draws.tallies).under(prior)
            whole = reweight.bridged_distance(logs, own)
        predictive = reweight.log_predictive(draws.log_densities)
        return {
            "method": BLOCKED,
            "distance": reweight.count_distance(self._in_use[index], draws.in_use),
            "allocation_distance": whole,
            "predictive_gap": predictive - self._predictive[index],
            "mixed": chains_agree(draws.in_use) and chains_agree(self._in_use[index]),
        }

    def rows(self, prior: ProcessApproximation, most_blocked: int) -> list[Row]:
        """One for each data set."""
        if has_exact_distance(prior):
            logs, next_logs = (ratios.under(prior) for ratios in self._ratios)
            rows = list(map(self._reweighted, range(len(logs)), logs, next_logs))
            wanted = [index for index, row in enumerate(rows) if row["method"] == DEGENERATE]
            for index in wanted if len(wanted) <= most_blocked else []:
                # Chains that have not mixed would measure the sampler, and not the prior.
                if chains_agree(self._in_use[index]):
                    row = self._blocked(index, prior, logs[index])
                    rows[index] = row if row["mixed"] else rows[index]
        else:
            rows = [self._blocked(index, prior, None) for index in range(len(self._sets))]
        return [
            {"atoms": prior.atoms, "simulated": one["simulated"], "mixed": chains_agree(in_use)}
            | row
            for one, in_use, row in zip(self._sets, self._in_use, rows, strict=True)
        ]


def distances(
    exact: list[Path],
    case: CaseFields,
    approximation: str,
    grid: list[int],
    data_sets: int,
    most_blocked: int,
    lengths: list[int],
    seed: int,
) -> dict[str, Arrays]:
    problem, sets = Case(*case), list(read_trials(exact, data_sets))
    comparison = _Comparison(problem, sets, Lengths(*lengths), seed)
    label: Row = {"prior": problem.prior, "approximation": approximation}
    label |= {"observations": len(sets[0]["training"])}
    rows, total = [], 0.0
    for atoms in grid:
        found = comparison.rows(build(approximation, problem.process, atoms), most_blocked)
        rows += [label | row for row in found]
        total += sum(float(row["distance"]) for row in found) / len(found)
        if np.mean([row["allocation_distance"] for row in found]) < NEGLIGIBLE:
            break
    # The number of K that ran may differ on another platform, so the headline has one entry.
    return pack([total], sets=rows)
