"""report.html: one page that needs no other file."""

import base64
import re
from collections import Counter
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markdown_it import MarkdownIt
from markupsafe import Markup

from aifa.audit import provenance
from aifa.audit.provenance import EXTERNAL, Record
from aifa.audit.steps import format_cell
from aifa.audit.verdicts import STANDINGS, standing
from aifa.data.storage import read_table

_MOST_ROWS = 120


def _departures(page: Path) -> dict[str, Markup]:
    """The page's sections by heading. Links to other pages of the manual become plain text."""
    text = re.sub(r"\[([^\]]+)\]\([\w./#-]+\)", r"\1", page.read_text(encoding="utf-8"))
    parts = re.split(r"^## (.+)\n", text, flags=re.M)
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    return {k: Markup(markdown.render(v)) for k, v in zip(parts[1::2], parts[2::2], strict=True)}


def _compute(records: list[Record]) -> pd.DataFrame:
    costs = pd.DataFrame(
        {"experiment": re.split("[.:]", record["function"])[0], **record["cost"]}
        for record in records
    )
    costs["minutes"] = costs["seconds"] * costs["threads"] / 60
    columns = {"jobs": ("minutes", "size"), "core-minutes": ("minutes", "sum")}
    columns |= {"longest job (s)": ("seconds", "max"), "most memory (MB)": ("peak_mb", "max")}
    return costs.groupby("experiment").agg(**columns).reset_index()


def render_report(
    folder: Path,
    name: str,
    shown: list[Path],
    sections: list[dict[str, Any]],
    answer: dict[str, Any] | None,
    template: Path,
    departures: Path,
) -> str:
    records = provenance.lineage(folder, (provenance.name_in(folder, str(path)) for path in shown))
    hashes = {key: value for record in records for key, value in record["sha256"].items()}
    verdicts = read_table(folder / "claims.csv").to_dict("records")
    counts = Counter(map(standing, verdicts))
    claims = {claim["id"]: claim | {"standing": standing(claim)} for claim in verdicts}
    groups = [(section["title"], section["claims"]) for section in sections]
    grouped = {key for _, keys in groups for key in keys}
    groups.append(("Experiments that did not run", [key for key in claims if key not in grouped]))
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"cell": format_cell, "claim": claims.get}
    return environment.from_string(template.read_text(encoding="utf-8")).render(
        name=name,
        claims=claims,
        groups=groups,
        answer=answer,
        counts={verdict: counts[verdict] for verdict in STANDINGS},
        sections=sections,
        departures=_departures(departures),
        load_table=lambda file: read_table(folder / file),
        embed=lambda file: base64.b64encode((folder / file).read_bytes()).decode(),
        most_rows=_MOST_ROWS,
        code=provenance.describe_code(),
        platforms=list(
            {str(record["platform"]): record["platform"] for record in records}.values()
        ),
        inputs={k.removeprefix(EXTERNAL): v for k, v in hashes.items() if k.startswith(EXTERNAL)},
        compute=_compute(records),
    )
