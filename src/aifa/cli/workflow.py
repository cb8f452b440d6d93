"""`aifa run` and `aifa init`."""

import csv
import hashlib
import json
import os
import re
import sys
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path

import click

from aifa.cli.shared import PATH
from aifa.exceptions import InputError
from aifa.harness.locations import CACHE, PROFILES, ROOT, SCALES
from aifa.harness.running import fork_server
from aifa.harness.running.devices import probe

_OWN_CONFIG = Path("aifa.yaml")
_EXPERIMENTS = ("fidelity", "denoising", "topics", "factors", "estimation", "dispersion", "error")
_OTHER_TARGETS = ("speed", "publish", "take", "claims", "manifest")
# With one of these flags Snakemake runs no job.
_INSPECTING = re.compile(
    r"-[a-z]*n[a-z]*|-[lSD]|--(dry-?run|lint|(d3)?dag|(rule|file)graph|report|(detailed-)?summary"
    r"|list[\w-]*|l[a-z]|version|unlock|archive|containerize|delete-[\w-]+|cleanup-[\w-]+)"
)
# These ask for something in Snakemake's own output.
_LOGGING = {"-p", "--printshellcmds", "-q", "--quiet", "--debug", "--debug-dag", "--logger"}
# `python -m snakemake`, which starts faster with fewer collections of garbage.
_SNAKEMAKE = """import gc, runpy
gc.set_threshold(200_000)
runpy.run_module("snakemake", run_name="__main__", alter_sys=True)"""
# With these a run that was killed can simply start again. The workflow holds a lock of its own.
_RESUMING = ["--rerun-incomplete", "--nolock"]


def _profile_path(name: str) -> str:
    """One of ours, or else whatever Snakemake makes of the name."""
    if "/" in name:
        return str(Path(name).absolute())
    return str(PROFILES / name) if (PROFILES / name).is_dir() else name


def _store_config(config: Mapping[str, object]) -> Path:
    """Jobs read this copy, so editing the original during a run changes nothing."""
    text = json.dumps(config)
    path = CACHE / f"config-{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
    if not path.exists() or path.read_text("utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    return path.absolute()


def _check_targets(words: list[str]) -> None:
    """A word at the start or after a number is no flag's value. Snakemake judges the others."""
    targets = ["all", *_EXPERIMENTS, *_OTHER_TARGETS]
    for before, word in pairwise(["0", *words]):
        if before.isdigit() and word.isalpha() and word not in targets:
            raise InputError(f"unknown target {word!r}: use {', '.join(targets[:-3])}")


def _take_overrides(arguments: list[str]) -> tuple[list[str], list[str]]:
    """The arguments without any `--config key=value …`, and those entries."""
    rest, entries, inside = [], [], False
    for word in arguments:
        if word in ("--config", "-C"):
            inside = True
        elif word.startswith("--config=") or (inside and "=" in word and word[0] != "-"):
            entries.append(word.removeprefix("--config="))
        else:
            inside = False
            rest.append(word)
    return rest, entries


def _sum_up(claims_file: Path) -> None:
    from aifa.harness.verdicts import NOT_RUN, STANDINGS, standing

    with claims_file.open(encoding="utf-8", newline="") as stream:
        claims = list(csv.DictReader(stream))
    for kind in STANDINGS:
        ids = [claim["id"] for claim in claims if standing(claim) == kind]
        if ids and len(claims) > sum(claim["verdict"] == NOT_RUN for claim in claims):
            meaning = (
                " (a deliberately wrong prior is not ruled out)" if kind == "uninformative" else ""
            )
            click.echo(f"{len(ids):2} {kind}{meaning}: {' '.join(ids)}")


@click.command(context_settings={"ignore_unknown_options": True})
@click.option("--scale", type=click.Choice(list(SCALES)), help="Default: demo.")
@click.option(
    "--configfile",
    "configfiles",
    type=PATH,
    multiple=True,
    help="Settings on top of the scale. Without it or --scale, aifa.yaml is used if it is here.",
)
@click.option(
    "--profile",
    "profiles",
    multiple=True,
    help="default, slurm, gpu, slurm-gpu, or your own. A later one overrides an earlier one. "
    "Default: $SNAKEMAKE_PROFILE if it is set.",
)
@click.option("--directory", "-d", type=PATH, help="The working folder. Default: this one.")
@click.option(
    "--verbose", is_flag=True, help="Show Snakemake's own output in place of the progress."
)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[TARGET]... [FLAGS]")
def run(
    scale: str | None,
    configfiles: tuple[Path, ...],
    profiles: tuple[str, ...],
    directory: Path | None,
    verbose: bool,
    arguments: tuple[str, ...],
) -> None:
    """Run the benchmark into results/<name>/.

    Targets: all (the default), fidelity, denoising, topics, factors, estimation, dispersion, error,
    speed and publish. Other flags go to Snakemake.
    """
    from aifa.harness.config import COMMAND_LINE, checked, load_config, parse_entries
    from aifa.harness.running import progress
    from aifa.harness.running.launch import call

    if not scale and not configfiles and _OWN_CONFIG.exists():
        configfiles = (_OWN_CONFIG,)
    names = profiles or (os.environ.get("SNAKEMAKE_PROFILE") or "default",)
    passed, entries = _take_overrides(list(arguments))
    config = load_config([SCALES[scale or "demo"], *configfiles])
    overrides = checked(parse_entries(entries), "--config")
    # A GPU profile asks for a GPU, and the files may say which.
    overrides = ({"device": config["device"]} if config["device"] != "cpu" else {}) | overrides
    flags = {word.partition("=")[0] for word in passed}
    if not flags & {"--snakefile", "-s"}:
        _check_targets(passed)
    passed += [word for name in names for word in ("--profile", _profile_path(name))]
    if directory:
        directory.mkdir(parents=True, exist_ok=True)
        os.chdir(directory)
    working = not any(map(_INSPECTING.fullmatch, flags))
    device = overrides.get("device", "cuda" if "gpu" in names else "cpu")
    if device != "cpu" and set(names) <= {"default", "gpu"} and not flags & {"--executor", "-e"}:
        passed += ["--resources", f"gpu={probe(device)}"] * ("--resources" not in flags)
    if working and not flags & {"--ignore-incomplete", "--ii"}:
        passed += _RESUMING

    command = [sys.executable, "-c", _SNAKEMAKE, *passed, "--logger", "aifa"]
    command += [] if flags & {"--snakefile", "-s"} else ["--snakefile", str(ROOT / "Snakefile")]
    command += ["--configfile", str(_store_config(config | {COMMAND_LINE: overrides}))]
    quiet = working and not verbose and not flags & _LOGGING
    with ExitStack() as held:
        outcome = Path(held.enter_context(tempfile.TemporaryDirectory()), "outcome.json")
        if working and os.environ.get("AIFA_WARM_JOBS") != "0":
            held.enter_context(fork_server.running())
        environment = os.environ | {"XDG_CACHE_HOME": str(CACHE.absolute())}
        environment |= {progress.QUIET: "1" * quiet, progress.OUTCOME: str(outcome)}
        environment.pop("SNAKEMAKE_PROFILE", None)
        status = call(command, environment)
        ran = json.loads(outcome.read_bytes()) if outcome.exists() else {}
    if status and ran.get("jobs") and quiet and status != 2:
        log = f"{ran['folder']}/logs/snakemake.log"
        click.echo(f"The run is not complete. Snakemake's whole output is in {log}", err=True)
    if status:
        sys.exit(status if status > 0 else 1)
    if quiet and ran and not ran["jobs"]:
        click.echo("Nothing to be done.")
    if working and ran.get("reported"):
        _sum_up(Path(ran["folder"], "claims.csv"))
        click.echo(f"Report: {(directory or Path()) / ran['folder'] / 'report.html'}")


@click.command()
@click.option("--scale", type=click.Choice(list(SCALES)), default="demo", show_default=True)
def init(scale: str) -> None:
    """Write an editable aifa.yaml here, which `aifa run` then uses."""
    from ruamel.yaml import YAML

    from aifa.data.storage import replacing
    from aifa.harness.config import load_config

    if _OWN_CONFIG.exists():
        raise InputError(f"{_OWN_CONFIG}: already exists")
    writer = YAML(typ="safe", pure=True)
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    with replacing(_OWN_CONFIG) as temporary, temporary.open("w", encoding="utf-8") as stream:
        stream.write(f"# The keys are explained in {ROOT / 'config/README.md'}\n")
        writer.dump(load_config([SCALES[scale]]), stream)
    click.echo(f"Wrote {_OWN_CONFIG}. Edit it, then call `aifa run`.")
