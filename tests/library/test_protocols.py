import re
from inspect import signature

import numpy as np
import pytest
from helpers import ROOT

from aifa import InputError
from aifa.approximations import AIFA, FSD, TSB, Bondesson, protocols
from aifa.approximations.protocols import SupportsWeightDraws, methods_of, missing_methods
from aifa.approximations.registry import build
from aifa.inference.mixture.samplers import Blocked
from aifa.processes import BetaProcess, DirichletProcess

MANUAL = (ROOT / "docs/extending.md").read_text()
ROWS = re.findall(r"^\| (\w+) \| [^|]+ \| `(\w+)` \| `(\w+)\((.*?)\)` \|", MANUAL, re.M)
FINITE = FSD(DirichletProcess(), 4)


def test_the_manual_lists_the_protocols_that_each_experiment_asks_for():
    asked = {
        (module.parent.name, protocol)
        for module in ROOT.glob("src/aifa/experiments/*/*.py")
        for protocol in re.findall(r"\bSupports[A-Z]\w+", module.read_text())
    }
    assert asked and {row[:2] for row in ROWS} == asked


def test_the_manual_gives_each_protocols_method():
    for _, name, method, arguments in ROWS:
        protocol = getattr(protocols, name)
        assert methods_of(protocol) == [method]
        assert ", ".join(list(signature(getattr(protocol, method)).parameters)[1:]) == arguments


def test_a_refusal_names_each_missing_method():
    needs = [protocols.SupportsGibbsUpdate, protocols.SupportsEstimation]
    assert isinstance(build("aifa", BetaProcess(), 3, needs), protocols.SupportsEstimation)
    with pytest.raises(InputError, match=r"lacks column_log_probabilities, expected_features$"):
        build("bondesson", BetaProcess(), 3, needs)


@pytest.mark.parametrize("kind", [AIFA, Bondesson])
def test_a_draw_from_the_prior_is_no_draw_of_weights(kind):
    assert missing_methods(kind, [SupportsWeightDraws]) == ["draw_log_weights"]


class Own:
    atoms = 4

    def draw_log_weights(self, rng, counts):
        return FINITE.draw_log_weights(rng, counts)


class Overrides(Own, TSB):
    pass


@pytest.mark.parametrize("prior", [Own(), Overrides(DirichletProcess(), 4)])
def test_the_mixture_takes_a_users_weights(prior):
    def weights(prior):
        sampler = Blocked(np.random.default_rng(0), np.arange(10.0).reshape(5, 2), prior)
        sampler.step()
        return sampler.draw().weights

    assert not missing_methods(type(prior), [SupportsWeightDraws])
    assert (weights(prior) == weights(FINITE)).all()
