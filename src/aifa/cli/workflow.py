"""`aifa run` and `aifa init`."""

import hashlib
import json
import os
import subprocess
import sys
from itertools import takewhile
from pathlib import Path

import click

from aifa.cli.shared import PATH
from aifa.data.storage import replacing, write_json
from aifa.exceptions import InputError
from aifa.harness.job import CACHE, check_device
from aifa.harness.locations import ROOT, SCALES

_OWN_CONFIG = Path("aifa.yaml")
# With one of these flags Snakemake runs no job.
_INSPECTING = {
    "-n",
    "--dry-run",
    "--dryrun",
    "--lint",
    "--dag",
    "--rulegraph",
    "--report",
    "--summary",
}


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
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[TARGET]... [FLAGS]")
def run(
    scale: str | None,
    configfiles: tuple[Path, ...],
    profile: str,
    directory: Path | None,
    arguments: tuple[str, ...],
) -> None:
    """Run the benchmark into results/<name>/.

    Targets: all (the default), denoising, topics, factors, estimation, dispersion, error and
    speed. Other flags go to Snakemake; give them after the targets.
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
    targets = list(takewhile(lambda word: not word.startswith("-"), passed))
    study = Study(config, lambda: targets)
    for target in targets:
        if target not in ("all", *study.plans) and not {"/", "_"} & set(target):
            raise InputError(f"unknown target {target!r}: use all, {', '.join(study.plans)}")
    study.check()
    study.check_files()
    working = not _INSPECTING & {word.partition("=")[0] for word in passed}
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
    with subprocess.Popen(command, env=environment) as snakemake:
        try:
            status = snakemake.wait()
        except KeyboardInterrupt:
            # Snakemake has the interrupt too, and needs time to cancel its jobs.
            status = snakemake.wait()
    if status:
        sys.exit(status if status > 0 else 1)
    if working and Path(study.report_file).exists():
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
