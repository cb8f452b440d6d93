"""report.html: one page that needs no other file."""

import hashlib
import importlib
import json
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markdown_it import MarkdownIt
from markupsafe import Markup

from aifa.data.storage import read_table
from aifa.harness.formatting import format_cell
from aifa.harness.manifest import Manifest, draft_manifest, hashes_in
from aifa.harness.provenance import Settings, first_output, lineage
from aifa.harness.publishing import TAKEN, Taken
from aifa.harness.report.embedded import embed
from aifa.harness.report.opening import fate_of_claims, fewest_atoms
from aifa.harness.report.ranking import best_of, ranking
from aifa.harness.verdicts import STANDINGS, standing

_MOST_ROWS = 120
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


def _departures(page: Path) -> dict[str, Markup]:
    """The page's sections by heading. Links to other pages of the manual become plain text."""
    text = re.sub(r"\[([^\]]+)\]\([\w./#-]+\)", r"\1", page.read_text(encoding="utf-8"))
    parts = re.split(r"^## (.+)\n", text, flags=re.M)
    return {k: Markup(_MARKDOWN.render(v)) for k, v in zip(parts[1::2], parts[2::2], strict=True)}


def _compute(manifest: Manifest) -> pd.DataFrame:
    used = manifest["timings"]["steps"]
    costs = pd.DataFrame(
        {"experiment": re.split("[.:]", step["function"])[0], **used[first_output(step)]}
        for step in manifest["steps"]
    )
    # Wall time also counts what a job waited for a busy core. Earlier releases recorded no other.
    held = costs["seconds"] * costs["threads"]
    costs["minutes"] = costs.get("cpu_seconds", held).fillna(held) / 60
    columns = {"jobs": ("minutes", "size"), "core-minutes": ("minutes", "sum")}
    columns |= {"longest job (s)": ("seconds", "max"), "most memory (MB)": ("peak_mb", "max")}
    return costs.groupby("experiment").agg(**columns).reset_index()


def _section(name: str, module: str, files: set[str], withheld: list[str]) -> dict[str, Any]:
    texts = importlib.import_module(module)
    shown = [(file, text) for file, text in texts.CAPTIONS.items() if file in files]
    return {
        "name": name,
        "title": texts.TITLE,
        "summary": texts.SUMMARY + (texts.WITHHELD if texts.CAPTIONS.keys() & withheld else ""),
        "tables": [pair for pair in shown if pair[0].endswith(".csv")],
        "figures": [pair for pair in shown if pair[0].endswith(".png")],
    }


def render(
    folder: Path,
    manifest: Manifest,
    template: Path,
    departures: Path,
    captions: list[list[str]],
    withheld: list[str],
    picture: Callable[[Path], str] = embed,
) -> str:
    """The page follows from the folder's results and its manifest, so the audit can remake it."""
    files = hashes_in(manifest).keys() - withheld
    sections = [_section(name, module, files, withheld) for name, module in captions]
    verdicts = read_table(folder / "claims.csv").to_dict("records")
    counts = Counter(map(standing, verdicts))
    rows = {claim["id"]: claim | {"standing": standing(claim)} for claim in verdicts}
    for section in sections:
        decided = folder / f"claims/{section['name']}.csv"
        section["claims"] = list(read_table(decided)["id"]) if decided.exists() else []
    groups = [(section["title"], section["claims"]) for section in sections]
    grouped = {key for _, keys in groups for key in keys}
    groups.append(("Experiments that did not run", [key for key in rows if key not in grouped]))
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"cell": format_cell, "claim": rows.get}
    environment.filters["inline"] = lambda text: Markup(_MARKDOWN.renderInline(text))
    answer = ranking(folder, [folder / name for name in files])
    return environment.from_string(template.read_text(encoding="utf-8")).render(
        manifest=manifest,
        digest=hashlib.sha256(json.dumps(manifest, sort_keys=True).encode()).hexdigest(),
        claims=rows,
        groups=groups,
        answer=answer,
        advice=fewest_atoms(best_of(answer)),
        fate=fate_of_claims(list(rows.values())),
        counts={verdict: counts[verdict] for verdict in STANDINGS},
        sections=sections,
        departures=_departures(departures),
        load_table=lambda file: read_table(folder / file),
        embed=lambda file: picture(folder / file),
        most_rows=_MOST_ROWS,
        compute=_compute(manifest),
    )


def report(
    folder: Path,
    template: Path,
    departures: Path,
    captions: list[list[str]],
    withheld: list[str],
    config: Settings,
    records: list[str],
    code: str,
) -> dict[str, object]:
    """A step. It also drafts the manifest, from the provenance records."""
    made, origins = lineage(folder, (folder / name for name in records)), {}
    if config["take"]["experiments"]:
        taken: Taken = json.loads((folder / TAKEN).read_bytes())
        made = [record for record in made if first_output(record["step"]) != TAKEN]
        made, origins = made + taken["records"], taken["origins"]
    draft = draft_manifest(made, config, [name for name, _ in captions], origins, code)
    return {"page": render(folder, draft, template, departures, captions, withheld), "draft": draft}
