"""The settings that a Snakemake profile gives, such as `device=cuda`.

Snakemake drops all of them as soon as the command line has a `--config` of its own. Here the two
are merged key by key.
"""

import argparse
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from aifa.exceptions import InputError
from aifa.harness.config import Config, load_config


def profiles_in(arguments: Sequence[str]) -> list[str]:
    """The profiles that Snakemake uses with this command line."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for flag in ("--profile", "--workflow-profile"):
        parser.add_argument(flag, action="append", nargs="?", default=[])
    named = parser.parse_known_args(arguments)[0]
    general = named.profile or [os.environ.get("SNAKEMAKE_PROFILE")]
    return [name for name in [*general, *named.workflow_profile] if name and name != "none"]


def _entries_of(profile: str) -> list[str]:
    from snakemake.cli import get_profile_dir
    from snakemake.profiles import ProfileConfigFileParser

    # Snakemake reports a profile that is missing.
    if not (found := get_profile_dir(profile)):
        return []
    with Path(found[1]).open(encoding="utf-8") as stream:
        entries = ProfileConfigFileParser().parse(stream).get("config", [])
    return [entries] if isinstance(entries, str) else list(entries)


def layered_config(
    files: Iterable[str | Path], profiles: Iterable[str], given: Sequence[str]
) -> tuple[Config, list[str]]:
    """The files, overlaid by the profiles and then by the `key=value` entries of `--config`.

    Also returns the entries that had an effect, for the jobs of a cluster, which see no profile.
    """
    from snakemake.cli import parse_config

    files = list(files)
    defaults = [entry for profile in profiles for entry in _entries_of(profile)]
    # Without a --config of the user's, Snakemake hands over the profile's.
    given = [entry for entry in given if entry not in defaults]
    if "device=cuda" in defaults and load_config(files)["device"] != "cpu":
        # The profile asks for a GPU, and the files say which.
        defaults.remove("device=cuda")
    keys = {entry.partition("=")[0] for entry in given}
    entries = [entry for entry in defaults if entry.partition("=")[0] not in keys] + given
    try:
        overrides = parse_config(entries)
    except ValueError as error:
        raise InputError(f"--config: {error}") from error
    return load_config(files, overrides), entries
