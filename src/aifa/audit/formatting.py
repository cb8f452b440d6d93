"""Tables as a reader sees them, in the report and in LaTeX."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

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
    rows = [table.columns, *table.itertuples(index=False)]
    header, *body = (" & ".join(format_cell(c).translate(_LATEX) for c in row) for row in rows)
    columns = "".join("r" if kind.kind in "iuf" else "l" for kind in table.dtypes)
    lines = [rf"\begin{{longtable}}{{{columns}}}", r"\toprule", rf"{header} \\", r"\midrule"]
    lines += [r"\endhead", *(rf"{row} \\" for row in body), r"\bottomrule", r"\end{longtable}"]
    return "\n".join(lines) + "\n"
