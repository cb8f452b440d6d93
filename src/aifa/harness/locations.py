"""Where the workflow's own files are: in the installed wheel, or in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]
SCALES = {
    "smoke": ROOT / "config/smoke.yaml",
    "demo": ROOT / "config/config.yaml",
    "paper": ROOT / "config/paper.yaml",
}
PROFILES = ROOT / "workflow/profiles"
# In the working folder: compiled kernels, hashes, and the configs that `aifa run` resolved.
CACHE = Path(".snakemake/aifa")
