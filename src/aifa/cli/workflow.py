"""`aifa run` and `aifa init`."""

import csv
import hashlib
import json
import os
import re
import sys
from collections.abc import Mapping
from itertools import takewhile
from pathlib import Path

import click

from aifa.cli.shared import PATH
from aifa.data.storage import replacing, write_json
from aifa.exceptions import InputError
from aifa.harness.locations import CACHE, ROOT, SCALES
from aifa.harness.running import fork_server
from aifa.harness.running.devices import check_device

_OWN_CONFIG = Path("aifa.yaml")
_PROFILES = ROOT / "workflow/profiles"
# With one of these flags Snakemake runs no job.
_INSPECTING = re.compile(
    r"-[a-z]*n[a-z]*|-[lSD]|--(dry-?run|lint|(d3)?dag|(rule|file)graph|report|(detailed-)?summary"
    r"|list[\w-]*|l[a-z]|version|unlock|archive|containerize|delete-[\w-]+|cleanup-[\w-]+)"
)
# These ask for something in Snakemake's own output.
_LOGGING = {"-p", "--printshellcmds", "-q", "--quiet", "--debug", "--debug-dag", "--logger"}
# What our own profiles set, and a site's may not: a run that was killed can simply start again.
_RESUMING = ["--rerun-incomplete", "--nolock"]


def _choose_profile(name: str | None) -> str:
    """One of ours, or else whatever Snakemake makes of the name."""
    name = name or os.environ.get("SNAKEMAKE_PROFILE") or "default"
    if "/" in name:
        return str(Path(name).absolute())
    return str(_PROFILES / name) if (_PROFILES / name).is_dir() else name


def _store_config(config: Mapping[str, object]) -> Path:
    """Jobs read this copy, so editing the original during a run changes nothing."""
    digest = hashlib.sha256(json.dumps(config).encode()).hexdigest()[:16]
    with replacing(path := CACHE / f"config-{digest}.json") as temporary:
        write_json(temporary, config)
    return path.absolute()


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


def _targets_among(arguments: list[str]) -> list[str]:
    """Only Snakemake knows which flags take a value, but its parser is slow to load."""
    leading = list(takewhile(lambda word: not word.startswith("-"), arguments))
    if all(word.startswith("-") for word in arguments[len(leading) :]):
        return leading
    from snakemake.cli import get_argument_parser

    known, unknown = get_argument_parser().parse_known_args(arguments)
    return leading if unknown else list(known.targets or ())


def _sum_up(claims_file: Path) -> None:
    from aifa.audit.verdicts import NOT_RUN, STANDINGS, standing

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
    help="default, slurm, gpu, slurm-gpu, or your own. Default: $SNAKEMAKE_PROFILE if it is set.",
)
@click.option("--directory", "-d", type=PATH, help="The working folder. Default: this one.")
@click.option(
    "--verbose", is_flag=True, help="Show Snakemake's own output in place of the progress."
)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[TARGET]... [FLAGS]")
def run(
    scale: str | None,
    configfiles: tuple[Path, ...],
    profile: str | None,
    directory: Path | None,
    verbose: bool,
    arguments: tuple[str, ...],
) -> None:
    """Run the benchmark into results/<name>/.

    Targets: all (the default), fidelity, denoising, topics, factors, estimation, dispersion, error
    and speed. Other flags go to Snakemake.
    """
    from aifa.experiments.catalogue import EXPERIMENTS
    from aifa.harness.profiles import layered_config, profiles_in
    from aifa.harness.running.launch import call_openly, call_quietly
    from aifa.harness.running.lock import locked
    from aifa.harness.study import Study

    if not scale and not configfiles and _OWN_CONFIG.exists():
        configfiles = (_OWN_CONFIG,)
    profile = _choose_profile(profile)
    passed, overrides = _take_overrides(list(arguments))
    passed += ["--profile", profile]
    files = [SCALES[scale or "demo"], *configfiles]
    config, overrides = layered_config(files, profiles_in(passed), overrides)
    if directory:
        directory.mkdir(parents=True, exist_ok=True)
        os.chdir(directory)
    targets, study = _targets_among(passed[:-2]), Study(config, EXPERIMENTS)
    for target in targets:
        if target not in ("all", *study.plans) and not {"/", "_"} & set(target):
            raise InputError(f"unknown target {target!r}: use all, {', '.join(study.plans)}")
    study.check()
    for plan in study.plans_of(targets):
        plan.check_files()
    flags = {word.partition("=")[0] for word in passed}
    working = not any(map(_INSPECTING.fullmatch, flags))
    if Path(profile) in (_PROFILES / "default", _PROFILES / "gpu"):
        check_device(config["device"])
    if working:
        # Snakemake takes the lock when it starts its jobs; this try gives the plain message.
        with locked(Path(study.folder)):
            pass
        passed += [] if flags & {"--ignore-incomplete", "--ii"} else _RESUMING

    command = [sys.executable, "-m", "snakemake", *passed, "--snakefile", str(ROOT / "Snakefile")]
    command += ["--configfile", str(_store_config(config))]
    command += ["--config", *overrides] if overrides else []
    tools = f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"
    environment = os.environ | {"XDG_CACHE_HOME": str(CACHE.absolute()), "PATH": tools}
    environment.pop("SNAKEMAKE_PROFILE", None)
    environment.setdefault(fork_server.WANTED, "1")
    if working and not verbose and not flags & _LOGGING:
        log = Path(f"{study.log('snakemake')}.log")
        status = call_quietly(command, environment, study.plans, log)
    else:
        status = call_openly(command, environment)
    if status:
        sys.exit(status if status > 0 else 1)
    if working and Path(study.report_file).exists():
        _sum_up(Path(study.claims_file))
        click.echo(f"Report: {(directory or Path()) / study.report_file}")


@click.command()
@click.option("--scale", type=click.Choice(list(SCALES)), default="demo", show_default=True)
def init(scale: str) -> None:
    """Write an editable aifa.yaml here, which `aifa run` then uses."""
    import yaml

    from aifa.harness.config import load_config

    if _OWN_CONFIG.exists():
        raise InputError(f"{_OWN_CONFIG}: already exists")
    settings = yaml.safe_dump(
        load_config([SCALES[scale]]), sort_keys=False, default_flow_style=None
    )
    with replacing(_OWN_CONFIG) as temporary:
        guide = ROOT / "config/README.md"
        temporary.write_text(f"# The keys are explained in {guide}\n{settings}", encoding="utf-8")
    click.echo(f"Wrote {_OWN_CONFIG}. Edit it, then call `aifa run`.")
