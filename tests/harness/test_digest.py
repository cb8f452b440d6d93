import sys

import pytest

from aifa.harness import digest
from aifa.harness.syntax import behaviour_of

PLAIN = """
from dataclasses import dataclass
from helpers import scale

LIMIT = 3

@dataclass
class Prior:
    mass: float = 1.0
    kind = "beta"

class Empty:
    pass

def draw(rng, size=2):
    total = scale(size)
    return total
"""
DESCRIBED = '''
"""A module."""
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol
from helpers import Size, scale
import numpy as np

if TYPE_CHECKING:
    import torch

LIMIT: int = 3  # a comment

class Sized(Protocol):
    def size(self) -> int: ...

@dataclass
class Prior:
    """A class."""
    mass: "float | torch.Tensor" = 1.0
    """A field."""
    kind: ClassVar[str] = "beta"

class Empty:
    """Nothing."""
    name: str

def draw(rng: np.random.Generator, size: Size = 2) -> Sized:
    """A function."""
    unset: int
    total: float = scale(size)
    return total
'''


def code_of(source):
    return behaviour_of(source.encode(), []).code


def test_docstrings_comments_and_annotations_change_nothing():
    assert code_of(DESCRIBED) == code_of(PLAIN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("LIMIT = 3", "LIMIT = 3.0"),
        ("size=2", "size=0"),
        ('kind = "beta"', 'kind: str = "beta"'),  # now a field
        ("    mass:", "    _: KW_ONLY\n    mass:"),
        ("from helpers", "from others"),
        ("return total", "return"),
    ],
)
def test_what_changes_behaviour_changes_the_code(old, new):
    assert code_of(PLAIN.replace(old, new)) != code_of(PLAIN)


@pytest.mark.parametrize(
    "use",
    [
        "from digested_between import step\nstep()",
        "from digested_between import *",
        "import digested_between as between\nbetween.step()",
    ],
)
def test_a_name_is_followed_through_a_module_that_only_passes_it_on(tmp_path, monkeypatch, use):
    top = f"digested_{abs(hash(use))}"
    (tmp_path / f"{top}.py").write_text(f"from digested_types import T\n{use}\nx: T = 1")
    (tmp_path / "digested_between.py").write_text("from digested_source import step")
    for name in ("source", "types"):
        (tmp_path / f"digested_{name}.py").write_text("step = T = int")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    digest._source_of.cache_clear()
    assert digest.modules_behind(top) == [top, "digested_source"]


@pytest.mark.parametrize(
    ("experiment", "own"),
    [
        ("denoising", {"dictionary"}),
        ("topics", {"topics"}),
        ("estimation", {"hyperparameters"}),
        ("dispersion", {"dispersion"}),
        ("fidelity", {"features", "mixture"}),
        ("factors", {"factors"}),
    ],
)
def test_a_fit_depends_on_its_own_algorithm_and_on_pyro_only_if_it_uses_pyro(experiment, own):
    priors = (f"aifa.approximations.{name}" for name in ("automated", "matched", "simplex"))
    modules = digest.modules_behind(f"aifa.experiments.{experiment}.fit", *priors)
    inference = {name.split(".")[2] for name in modules if name.startswith("aifa.inference.")}
    assert inference - {"guards"} == own
    assert ("aifa.languages.pyro.atom_size" in modules) == (experiment == "factors")
    assert experiment == "factors" or not [name for name in modules if ".languages" in name]
    assert not [name for name in modules if name.startswith(("aifa.readers", "aifa.models"))]
