"""The entry point. A subcommand's module is imported only when it is called."""

import importlib
import io
import logging
import os
import sys
from pathlib import Path

import click

from aifa.exceptions import NEEDS_GENSIM, FitError, InputError
from aifa.numerics.kernel_cache import kernel_cache

_COMMANDS = {
    "run": "workflow",
    "init": "workflow",
    "verify": "verify",
    "compare": "compare",
    "distance": "distance",
    "choose-k": "distance",
    "estimate": "estimate",
    "denoise": "denoise",
    "topics": "topics",
    "dispersion": "dispersion",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"aifa.cli.{_COMMANDS[cmd_name]}")
        return getattr(module, cmd_name.replace("-", "_"))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="aifa")
@click.pass_context
def aifa(context: click.Context) -> None:
    """Finite approximations to Bayesian nonparametric priors: the benchmark and its models."""
    if context.invoked_subcommand not in ("run", "init"):
        caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        context.with_resource(kernel_cache(caches / "aifa"))


def _fail(message: str, status: int) -> None:
    click.echo(f"error: {' '.join(message.splitlines())}", err=True)
    sys.exit(status)


def main() -> None:
    # The kernels bring their own threads. A threaded BLAS would fight them, and reorder sums.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("note: %(message)s"))
    logging.getLogger("aifa").addHandler(handler)
    try:
        aifa.main(prog_name="aifa", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.ClickException as error:
        _fail(error.format_message(), 2)
    except InputError as error:
        _fail(str(error), 2)
    except FitError as error:
        _fail(str(error), 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except ModuleNotFoundError as error:
        if error.name != "gensim":
            raise
        _fail(NEEDS_GENSIM, 2)
    except click.Abort:
        sys.exit(130)


if __name__ == "__main__":
    main()
