"""The error experiment's grid, files and claims."""

from functools import cached_property
from itertools import product
from typing import ClassVar

from aifa.approximations.registry import build
from aifa.audit.provenance import Call, Files, Settings
from aifa.error.ratios import has_exact_distance
from aifa.harness.grid import in_range, slug, unslug
from aifa.harness.plan import Claim, Plan, paper_config
from aifa.harness.rules import Cost, Rule, Wildcards
from aifa.processes.families import BetaProcess

# The control of E4 and E5 runs whether or not the config lists it.
_CONTROL = "bondesson"
_PROCESSES = ("masses", "concentrations")


class Error(Plan):
    name = "error"
    paper_section = "4"
    title = "Approximation error"
    summary = (
        "The worst-case total variation between N observations from a process and from its "
        "approximation, computed by likelihood ratio and set beside the paper's bounds."
    )
    tables: ClassVar = {
        "atoms": "Atoms for the tolerance: by the exact distance, the theorems and the floor. "
        "`truncation_atoms` is what the bound of the matching truncation asks for.",
        "distance": "Distance and bounds along the grids of K and of N. `half_mass` is the "
        "distance of E3's control, and `aifa_lower_bound` the bound that E4's is held to.",
        "features": "Expected numbers of features in N observations.",
        "convergence": "Largest errors of the Laplace transform and EPPF, and the control's.",
    }
    figures: ClassVar = {
        "against_atoms": "Beta–Bernoulli distance against K. No IFA can be below the floor.",
        "against_observations": "Beta–Bernoulli distance against N.",
        "bounds": "The distance between the paper's bounds, without a discount.",
        "features": "Expected features as a share of the target's.",
        "convergence": "Errors of half the space's Laplace transform, and of partitions of four.",
    }
    claims: ClassVar = {
        "H6": Claim(
            "K=100,000 gives the target's number of features for d ≤ 0.5",
            "no noticeable change beyond K=100,000",
            "expected count within {margin:.0%} of the target's, at γ=3, α=1, N=1,000 and "
            "each of the paper's discounts",
            "features",
            fits="/beta/aifa",
            unit="relative gap in features",
            note="H1 and H6 are one finding. It has no control, since it is an exact computation.",
            section="6.4",
        ),
        "E1": Claim(
            "AIFAs converge to their CRMs",
            "Theorem",
            "every process's Laplace transform error falls with K, and its log–log slope over the "
            "grid's last decade is below −{margin:g}",
            "convergence",
            ("atom_grid",),
            unit="log–log slope",
            section="3.1",
        ),
        "E2": Claim(
            "Normalised AIFAs' EPPFs converge",
            "Theorem",
            "the same for the gamma and generalised gamma processes' EPPFs, with a slope "
            "below −{margin:g}",
            "convergence",
            ("atom_grid",),
            unit="log–log slope",
            section="3.3",
        ),
        "E3": Claim(
            "The upper bounds hold",
            "Theorem",
            "distance ÷ bound at most 1, wherever the bound is below 1; truncations included",
            "distance",
            fits="/beta/(?P<name>aifa|bondesson)|/others",
            unit="distance ÷ bound",
            note="The bound for truncated stick-breaking is false as printed, and holds once "
            "corrected. The Dirichlet process's bound is used with the factor that its proof has.",
        ),
        "E4": Claim(
            "The lower bounds hold",
            "Theorem",
            "distance ÷ bound at least 1",
            "distance",
            fits="/beta/aifa|/others",
            unit="distance ÷ bound",
            note="The 1/K bound is used with the factor 1/8 that its proof has.",
        ),
        "E5": Claim(
            "At d=0 the error falls as 1/K",
            "1/K up to logarithms",
            "log–log slope within {margin:g} of −1, over the K above the expected number of traits",
            "distance",
            ("atom_grid", "observations"),
            _PROCESSES,
            fits="/beta/aifa|/others",
            unit="log–log slope",
        ),
        "E6": Claim(
            "In the worst case a TFA needs far fewer atoms",
            "log(N/ε) against 1/ε",
            "atoms by the TFA's bound ÷ atoms by the AIFA's exact distance below 1",
            "atoms",
            ("tolerance", "observations"),
            _PROCESSES,
            fits="/beta/aifa|/others",
            unit="atoms, TFA ÷ AIFA",
            note="It has no control, since it is itself a comparison of two priors.",
        ),
    }

    @cached_property
    def _processes(self) -> dict[str, list[list[float]]]:
        """For each approximation, the beta processes of the grid that it covers."""
        covered: dict[str, list[list[float]]] = {}
        names = list(dict.fromkeys([*self.settings["approximations"], _CONTROL]))
        grids = self.pick("masses", "concentrations", "discounts").values()
        for mass, concentration, discount in product(*grids):
            if concentration + discount > 0:
                process = BetaProcess(mass, concentration, discount)
                grid = self.settings["atom_grid"]
                for name in in_range(names, process, atoms=grid):
                    measured = has_exact_distance(build(name, process, max(grid)))
                    self.require(
                        measured, "approximations", f"{name!r} has no exact distance; subclass IFA"
                    )
                    covered.setdefault(name, []).append([mass, concentration, discount])
        return covered

    def rules(self) -> list[Rule]:
        """Distances and bounds for each approximation, and the AIFA's convergence."""
        return [
            Rule(
                name,
                outputs={"fits": self.fit_file(stem)},
                call=call,
                log=self.log(stem),
                cost=self.cost,
            )
            for name, stem, call in [
                ("error_features", "beta/{approximation}", self.features),
                ("error_other_pairs", "others", self.others),
                ("error_convergence", "limits", self.convergence),
            ]
        ]

    def check(self) -> None:
        self.require_use(self._processes)

    def _grids(self) -> Settings:
        keys = ("observations", "atoms", "atom_grid", "observation_grid", "draws", "tolerance")
        return self.pick(*keys) | {"seed": self.seed()}

    def features(self, wildcards: Wildcards) -> Call:
        name = unslug(wildcards.approximation, self._processes)
        settings = {"approximation": name, "processes": self._processes[name], **self._grids()}
        if name == "aifa":
            settings["claimed_discounts"] = paper_config()["estimation"]["discounts"]
        return self.call("fit:beta_bernoulli", [name], **settings)

    def others(self, wildcards: Wildcards) -> Call:
        return self.call("fit:other_pairs", ["aifa", "exchangeable"], **self._grids())

    def convergence(self, wildcards: Wildcards) -> Call:
        return self.call("convergence:measure", **self.pick("atom_grid"))

    def cost(self, wildcards: Wildcards) -> Cost:
        cases = max(3, *map(len, self._processes.values())) * (
            2 + len(self.settings["observation_grid"])
        )
        # For these two, each draw's prior ratio is an integral.
        integrated = wildcards.get("approximation") in ("exchangeable", "inverse-levy")
        return Cost(900, 15 + cases * self.settings["draws"] * (4e-5 if integrated else 5e-6))

    def tabulate_inputs(self, wildcards: Wildcards) -> Files:
        names = dict.fromkeys([*self.settings["approximations"], *self._processes])
        fits = [self.fit_file(f"beta/{slug(name)}") for name in names]
        return {"fits": [*fits, self.fit_file("others")], "limits": self.fit_file("limits")}
