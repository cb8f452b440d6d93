"""report.html: one page that needs no other file."""

import re
from collections import Counter
from pathlib import Path

import jinja2
import pandas as pd
from markdown_it import MarkdownIt
from markupsafe import Markup

from aifa.audit.embedded import embed
from aifa.audit.formatting import format_cell
from aifa.audit.provenance import History
from aifa.audit.verdicts import STANDINGS, standing
from aifa.data.storage import read_table
from aifa.harness.plan import Section
from aifa.harness.report.opening import fate_of_claims, what_to_use
from aifa.harness.report.ranking import best_of, ranking

_MOST_ROWS = 120
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


def _departures(page: Path) -> dict[str, Markup]:
    """The page's sections by heading. Links to other pages of the manual become plain text."""
    text = re.sub(r"\[([^\]]+)\]\([\w./#-]+\)", r"\1", page.read_text(encoding="utf-8"))
    parts = re.split(r"^## (.+)\n", text, flags=re.M)
    return {k: Markup(_MARKDOWN.render(v)) for k, v in zip(parts[1::2], parts[2::2], strict=True)}


def _compute(history: History) -> pd.DataFrame:
    costs = pd.DataFrame(
        {"experiment": re.split("[.:]", function)[0], **usage} for function, usage in history.usage
    )
    # Wall time also counts what a job waited for a busy core. Earlier releases recorded no other.
    held = costs["seconds"] * costs["threads"]
    costs["minutes"] = costs.get("cpu_seconds", held).fillna(held) / 60
    columns = {"jobs": ("minutes", "size"), "core-minutes": ("minutes", "sum")}
    columns |= {"longest job (s)": ("seconds", "max"), "most memory (MB)": ("peak_mb", "max")}
    return costs.groupby("experiment").agg(**columns).reset_index()


def report(
    folder: Path,
    history: History,
    claims: Path,
    margins: Path,
    results: list[Path],
    template: Path,
    departures: Path,
    sections: list[Section],
    name: str,
) -> dict[str, str]:
    """A step. The page follows from its arguments alone, so that `aifa verify` can remake it."""
    verdicts = read_table(claims).to_dict("records")
    counts = Counter(map(standing, verdicts))
    rows = {claim["id"]: claim | {"standing": standing(claim)} for claim in verdicts}
    groups = [(section["title"], section["claims"]) for section in sections]
    grouped = {key for _, keys in groups for key in keys}
    groups.append(("Experiments that did not run", [key for key in rows if key not in grouped]))
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"cell": format_cell, "claim": rows.get}
    environment.filters["inline"] = lambda text: Markup(_MARKDOWN.renderInline(text))
    answer = ranking(folder, results)
    page = environment.from_string(template.read_text(encoding="utf-8")).render(
        name=name,
        claims=rows,
        groups=groups,
        answer=answer,
        advice=what_to_use(best_of(answer)),
        fate=fate_of_claims(list(rows.values())),
        counts={verdict: counts[verdict] for verdict in STANDINGS},
        sections=sections,
        departures=_departures(departures),
        load_table=lambda file: read_table(folder / file),
        embed=lambda file: embed(folder / file),
        most_rows=_MOST_ROWS,
        code=history.release,
        platforms=history.platforms,
        inputs=history.inputs,
        compute=_compute(history),
    )
    return {"page": page}
