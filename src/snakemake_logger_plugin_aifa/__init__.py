"""Snakemake finds `--logger aifa` by this package's name."""

from aifa.harness.running.progress import LogHandler

__all__ = ["LogHandler"]
