"""The priors need NumPy, SciPy and Numba alone, and a language needs nothing but itself."""

import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from helpers import ROOT
from installation import Installation
from language_cases import needs
from packaging.requirements import Requirement

USE = """
import importlib.util, numpy as np
from aifa.approximations import Exchangeable, stan_include_path
from aifa.error import check_fit, choose_atoms
from aifa.processes import DirichletProcess
assert not any(map(importlib.util.find_spec, ["torch", "snakemake", "pandas", "jax"]))
assert (stan_include_path() / "exchangeable.stan").exists()
rng, process = np.random.default_rng(0), DirichletProcess()
prior = Exchangeable(process, choose_atoms(Exchangeable, process, 20, 0.001, draws=200).atoms)
print(check_fit(prior, [rng.multinomial(20, np.exp(prior.draw(rng))) for _ in range(300)], 20))
"""


def with_dependencies(names):
    for name in names:
        yield (found := metadata.distribution(name))
        asked = map(Requirement, found.requires or [])
        needed = [each.name for each in asked if not each.marker or each.marker.evaluate()]
        yield from with_dependencies(needed)


@pytest.mark.slow
def test_the_priors_run_with_three_packages(tmp_path):
    light = Installation(tmp_path / "light").install(ROOT)
    (light.packages / "borrowed.pth").unlink()
    for package in with_dependencies(["numpy", "scipy", "numba"]):
        for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (light.packages / top).exists():
                (light.packages / top).symlink_to(Path(package.locate_file(top)))
    assert "K was enough" in light.call(tmp_path, "python", "-c", USE)


@pytest.mark.slow
@pytest.mark.parametrize("language", ["numpyro", pytest.param("pymc", marks=needs("pymc"))])
def test_an_adapter_loads_neither_torch_nor_snakemake(language):
    code = f"import sys, aifa.approximations, aifa.error, aifa.languages.{language}"
    code += "; sys.exit(bool({'torch', 'snakemake'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
