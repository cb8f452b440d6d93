"""`aifa run` and `aifa init`."""

import csv
import hashlib
import json
import os
import re
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

import click

from aifa.cli.shared import PATH
from aifa.data.storage import replacing, write_json
from aifa.exceptions import InputError
from aifa.harness.job import CACHE, check_device
from aifa.harness.locations import ROOT, SCALES
from aifa.harness.running import fork_server

_OWN_CONFIG = Path("aifa.yaml")
# With one of these flags Snakemake runs no job.
_INSPECTING = re.compile(
    r"-[a-z]*n[a-z]*|-[lSD]|--(dry-?run|lint|(d3)?dag|(rule|file)graph|report|(detailed-)?summary"
    r"|list[\w-]*|l[a-z]|version|unlock|archive|containerize|delete-[\w-]+|cleanup-[\w-]+)"
)
# These ask for something in Snakemake's own output.
_LOGGING = {"-p", "--printshellcmds", "-q", "--quiet", "--debug", "--debug-dag", "--logger"}
_LAST_LINES = 40


def _find_profile(name: str) -> str:
    """One of ours, or else whatever Snakemake makes of the name."""
    ours = ROOT / "workflow/profiles" / name
    return str(ours) if ours.is_dir() else name


def _store_config(config: dict) -> Path:
    """Jobs read this copy, so editing the original during a run changes nothing."""
    digest = hashlib.sha256(json.dumps(config).encode()).hexdigest()[:16]
    with replacing(path := CACHE / f"config-{digest}.json") as temporary:
        write_json(temporary, config)
    return path.absolute()


def _take_overrides(arguments: list[str]) -> tuple[list[str], dict]:
    """Split off `--config key=value …`, which would otherwise hide a profile's own values."""
    from snakemake.cli import parse_config

    flag = next((n for n, word in enumerate(arguments) if word in ("--config", "-C")), None)
    if flag is None:
        return arguments, {}
    end = flag + 1
    while end < len(arguments) and "=" in arguments[end] and not arguments[end].startswith("-"):
        end += 1
    try:
        return arguments[:flag] + arguments[end:], parse_config(arguments[flag + 1 : end])
    except ValueError as error:
        raise InputError(f"--config: {error}") from error


def _targets_among(arguments: list[str]) -> list[str]:
    """Only Snakemake knows which flags take a value, but its parser is slow to load."""
    leading = list(takewhile(lambda word: not word.startswith("-"), arguments))
    if all(word.startswith("-") for word in arguments[len(leading) :]):
        return leading
    from snakemake.cli import get_argument_parser

    known, unknown = get_argument_parser().parse_known_args(arguments)
    return leading if unknown else list(known.targets or ())


def _wait(snakemake: subprocess.Popen, read: Callable[[str], object]) -> int:
    """Snakemake gets an interrupt too, and needs time to cancel its jobs."""
    for _ in range(2):
        with suppress(KeyboardInterrupt):
            for line in snakemake.stderr or ():
                read(line)
            return snakemake.wait()
    snakemake.kill()
    return 130


def _call_quietly(command: list[str], environment: dict[str, str], study: Any) -> int:
    from aifa.harness.running.progress import Watcher

    watcher, path = Watcher(study.plans), Path(study.log("snakemake"))
    piped: dict[str, Any] = {"stderr": subprocess.PIPE, "text": True, "errors": "replace"}
    last: deque[str] = deque(maxlen=_LAST_LINES)
    with (
        path.open("wb", buffering=0) as log,
        subprocess.Popen(command, env=environment, **piped) as snakemake,
    ):

        def read(line: str) -> None:
            # A full disk must not hide the failure that it causes.
            with suppress(OSError):
                log.write(line.encode())
            last.append(line)
            watcher.read(line)

        status = _wait(snakemake, read)
    watcher.close()
    if status and not watcher.failures:
        click.echo("".join(last), err=True)
    if status:
        click.echo(f"The run is not complete. Snakemake's whole output is in {path}", err=True)
    elif not watcher.saw_jobs:
        click.echo("Nothing to be done.")
    return status


def _sum_up(claims_file: Path) -> None:
    from aifa.audit.verdicts import NOT_RUN, STANDINGS, standing

    with claims_file.open(encoding="utf-8", newline="") as stream:
        claims = list(csv.DictReader(stream))
    for kind in STANDINGS:
        ids = [claim["id"] for claim in claims if standing(claim) == kind]
        if ids and len(claims) > sum(claim["verdict"] == NOT_RUN for claim in claims):
            meaning = " (a wrong prior passes too)" if kind == "uninformative" else ""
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
@click.option("--profile", default="default", help="default, slurm, gpu, slurm-gpu, or your own.")
@click.option("--directory", "-d", type=PATH, help="The working folder. Default: this one.")
@click.option(
    "--verbose", is_flag=True, help="Show Snakemake's own output in place of the progress."
)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[TARGET]... [FLAGS]")
def run(
    scale: str | None,
    configfiles: tuple[Path, ...],
    profile: str,
    directory: Path | None,
    verbose: bool,
    arguments: tuple[str, ...],
) -> None:
    """Run the benchmark into results/<name>/.

    Targets: all (the default), fidelity, denoising, topics, factors, estimation, dispersion, error
    and speed. Other flags go to Snakemake.
    """
    from aifa.harness.config import load_config
    from aifa.harness.study import Study

    if not scale and not configfiles and _OWN_CONFIG.exists():
        configfiles = (_OWN_CONFIG,)
    passed, overrides = _take_overrides(list(arguments))
    config = load_config([SCALES[scale or "demo"], *configfiles], overrides)
    profile = str(Path(profile).absolute()) if "/" in profile else _find_profile(profile)
    if directory:
        directory.mkdir(parents=True, exist_ok=True)
        os.chdir(directory)
    targets = _targets_among(passed)
    study = Study(config, lambda: targets)
    for target in targets:
        if target not in ("all", *study.plans) and not {"/", "_"} & set(target):
            raise InputError(f"unknown target {target!r}: use all, {', '.join(study.plans)}")
    study.check()
    study.check_files()
    flags = {word.partition("=")[0] for word in passed}
    working = not any(map(_INSPECTING.fullmatch, flags))
    if Path(profile).name == "gpu" or (
        config["device"] != "cpu" and Path(profile).name == "default"
    ):
        check_device(config["device"] if config["device"] != "cpu" else "cuda")
    if working:
        # Snakemake takes the lock when it starts its jobs; this try gives the plain message.
        study.lock(on_this_machine=False)
        study.unlock()

    command = [sys.executable, "-m", "snakemake", *passed, "--snakefile", str(ROOT / "Snakefile")]
    command += ["--configfile", str(_store_config(config)), "--profile", profile]
    tools = f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"
    environment = os.environ | {"XDG_CACHE_HOME": str(CACHE.absolute()), "PATH": tools}
    environment.setdefault(fork_server.WANTED, "1")
    if working and not verbose and not flags & _LOGGING:
        status = _call_quietly(command, environment, study)
    else:
        with subprocess.Popen(command, env=environment) as snakemake:
            status = _wait(snakemake, print)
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
