"""Tables as a reader sees them, in the report and in LaTeX."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# pandas' own escaping leaves the last four, which LaTeX misreads.
_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
        **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}", "\n": " "},
    }
)


def format_cell(value: object) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    return str(value)


def to_latex(table: "pd.DataFrame") -> str:
    """Needs the longtable and booktabs packages."""
    import pandas as pd

    def shown(value: object) -> str:
        return format_cell(value).translate(_LATEX)

    aligned = "".join("r" if kind.kind in "iuf" else "l" for kind in table.dtypes)
    cells = table.map(shown).rename(columns=shown)
    with pd.option_context("styler.render.max_elements", cells.size + len(cells) + 1000):
        text = cells.to_latex(index=False, escape=False, column_format=aligned)
    # pandas' own longtable repeats the head and adds an English line to every page.
    return text.replace("{tabular}", "{longtable}").replace("\\midrule\n", "\\midrule\n\\endhead\n")
