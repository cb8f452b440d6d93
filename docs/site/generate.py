"""Rewrites the parts of the manual that follow from the code: `python docs/site/generate.py`.

Each part stands between `<!-- generated: NAME -->` and `<!-- end -->`. A test keeps them current.
"""

import csv
import importlib
import inspect
import re
import runpy
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import click

from aifa.cli.main import aifa
from aifa.experiments.catalogue import EXPERIMENTS
from aifa.harness.claim import claim_rows
from aifa.harness.config import load_config
from aifa.harness.verdicts import standing

DOCS = Path(__file__).parents[1]
PUBLIC = [
    "aifa.processes",
    "aifa.approximations",
    "aifa.error",
    "aifa.models",
    "aifa.models.topics",
]
_PART = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)


@cache
def _edges() -> set[tuple[str, str]]:
    """Of Snakemake's own rule graph, at the paper's scale and in an empty folder."""
    command = [sys.executable, "-m", "aifa.cli.main", "run", "all", "speed", "--scale", "paper"]
    with tempfile.TemporaryDirectory() as empty:
        graph = subprocess.check_output([*command, "--rulegraph"], cwd=empty, text=True)
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    return {(names[before], names[after]) for before, after in re.findall(r"(\d+) -> (\d+)", graph)}


def _graphs() -> dict[str, list[str]]:
    edges = {edge for edge in _edges() if len(set(edge)) == 2 and edge[1] not in ("all", "speed")}

    def beyond(rule: str) -> set[str]:
        return {r for before, after in edges if before == rule for r in (after, *beyond(after))}

    # An arrow that a longer path implies is left out.
    direct = (
        (before, after)
        for before, after in sorted(edges)
        if not any(after in beyond(via) for start, via in edges if start == before)
    )
    # One graph of all the rules would be too wide to read.
    graphs = {name: [] for name in [*(kind.name for kind in EXPERIMENTS), "all"]}
    for before, after in direct:
        owners = (rule.partition("_")[0] for rule in (after, before))
        owner = next((name for name in owners if name in graphs), "all")
        graphs[owner].append(f"    {before} --> {after}")
    return graphs


def _mermaid(lines: list[str]) -> str:
    return "\n".join(["```mermaid", "flowchart LR", *lines, "```"])


def rule_graph() -> str:
    return "\n\n".join(f"### `{name}`\n\n{_mermaid(lines)}" for name, lines in _graphs().items())


def one_graph() -> str:
    return _mermaid(_graphs()["estimation"] + _graphs()["all"])


def one_rule() -> str:
    text = (DOCS.parent / "workflow/rules/estimation.smk").read_text(encoding="utf-8")
    (rule,) = re.findall(r"^rule estimation_fit:.*?(?=\n\n)", text, re.M | re.S)
    return f"```text\n{rule}\n```"


def claims() -> str:
    with (DOCS.parent / "results/reference/claims.csv").open(encoding="utf-8") as stream:
        published = {row["id"]: standing(row) for row in csv.DictReader(stream)}
    rows = {}
    for name in (
        f"aifa.experiments.{kind.name}.statements" for kind in EXPERIMENTS if kind.has_claims
    ):
        module = importlib.import_module(name)
        for row in claim_rows(name, load_config()["margins"]):
            section = module.CLAIMS[row["id"]].section or module.SECTION
            rows[row["id"]] = section, row["claim"], row["rule"]
    lines = [
        "| id | paper's section | claim | criterion | in our published run |",
        "|---|---|---|---|---|",
    ]
    for key, verdict in published.items():
        cells = (cell.replace("|", r"\|") for cell in (key, *rows[key], verdict))
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def commands() -> str:
    top, parts = (
        click.Context(aifa, info_name="aifa", terminal_width=100, **aifa.context_settings),
        [],
    )
    for name in aifa.list_commands(top):
        command = aifa.get_command(top, name)
        text = command.get_help(click.Context(command, top, name))
        parts.append(f"## aifa {name}\n\n```text\n{text}\n```")
    return "\n\n".join(parts)


def api() -> str:
    parts = []
    for name in PUBLIC:
        module = importlib.import_module(name)
        lines = [f"## {name}", "", "| name | what it is |", "|---|---|"]
        for member in sorted(module.__all__, key=str.lower):
            summary = " ".join(inspect.getdoc(getattr(module, member)).split("\n\n")[0].split())
            lines.append(f"| `{member}` | {summary.replace('|', '&#124;')} |")
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def refreshed(text: str) -> str:
    tables = runpy.run_path(str(DOCS / "site/published.py"))["TABLES"]
    parts = rule_graph, one_graph, one_rule, claims, commands, api, *tables
    makers = {make.__name__: make for make in parts}
    return _PART.sub(lambda part: f"{part[1]}\n{makers[part[2]]()}\n\n{part[3]}", text)


if __name__ == "__main__":
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
