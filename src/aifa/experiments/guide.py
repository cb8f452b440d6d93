"""How `aifa verify` and `aifa compare` read each experiment's tables and claims."""

from aifa.audit.planned import Guide
from aifa.experiments.catalogue import EXPERIMENTS
from aifa.experiments.denoising import tabulate as denoising
from aifa.experiments.dispersion import tabulate as dispersion
from aifa.experiments.error import tabulate as error
from aifa.experiments.estimation import tabulate as estimation
from aifa.experiments.factors import tabulate as factors
from aifa.experiments.fidelity import tabulate as fidelity
from aifa.experiments.fidelity.engines import tabulate as engines
from aifa.experiments.fidelity.ranking import tabulate as ranking
from aifa.experiments.topics import tabulate as topics

_MODULES = [
    ("fidelity", fidelity),
    ("fidelity", ranking),
    ("fidelity", engines),
    ("denoising", denoising),
    ("topics", topics),
    ("factors", factors),
    ("estimation", estimation),
    ("dispersion", dispersion),
    ("error", error),
]
GUIDE = Guide(
    tables={
        f"tables/{experiment}_{table}.csv": spec
        for experiment, module in _MODULES
        for table, spec in module.TABLE_SPECS.items()
    },
    summaries={
        f"tables/{experiment}_{table}.csv": summary
        for experiment, module in _MODULES
        for table, summary in module.SUMMARIES.items()
    },
    claim_fits={key: claim.fits for plan in EXPERIMENTS for key, claim in plan.claims.items()},
)
