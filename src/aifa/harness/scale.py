"""How an experiment's settings differ from the paper's."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from aifa.harness.config import Config, dotted

# Keys that change how the work is done, or what is done beside the paper's work.
_OPERATIONAL = {
    "trials_per_job",
    "threads",
    "download_url",
    "reference_urls",
    "coverage",
    "accurate_sets",
    "evaluations",
    "rivals",
    "pitman_yor_discounts",
    "trait_atoms",
    "most_cold_trials",
    "new_feature_atoms",
    "crops",
}


def _measured(settings: Config) -> Config:
    return dotted({key: value for key, value in settings.items() if key not in _OPERATIONAL})


def _brief(value: Any) -> str:
    if isinstance(value, list):
        shown = [*value[:2], "…", value[-1], f"[{len(value)} values]"] if len(value) > 5 else value
        return " ".join(_brief(item) for item in shown)
    if isinstance(value, str):
        return Path(value).name
    return f"{value:g}" if isinstance(value, float) else str(value)


def _reaches_outside(ours: Any, paper: Any) -> bool:
    ours, paper = (value if isinstance(value, list) else [value] for value in (ours, paper))
    if isinstance(paper[0], str):
        return not set(ours) <= set(paper)
    return min(ours) < min(paper) or max(ours) > max(paper)


def differences(
    settings: Config, paper: Config, keys: Iterable[str] | None = None, grids: Iterable[str] = ()
) -> str:
    """Those of `keys` that differ, or of all, and those of `grids` that leave the paper's range."""
    ours, theirs = _measured(settings), _measured(paper)
    named = [key for key in (ours if keys is None else keys) if ours[key] != theirs[key]]
    # More trials than the paper's only narrow an interval.
    named = [key for key in named if not (key.endswith("trials") and ours[key] > theirs[key])]
    named += [key for key in grids if _reaches_outside(ours[key], theirs[key])]
    return "; ".join(f"{key} {_brief(ours[key])} (paper: {_brief(theirs[key])})" for key in named)
