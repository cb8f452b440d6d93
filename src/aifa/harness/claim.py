"""A claim of the paper, as an experiment's `statements.py` gives it."""

import importlib
from collections.abc import Mapping
from typing import NamedTuple


class Claim(NamedTuple):
    """A failure is the paper's only if `settings` are its own, and `grids` stay inside its own."""

    statement: str
    paper: str
    rule: str  # may hold {margin}
    evidence: str  # a table's file
    settings: tuple[str, ...] = ()
    grids: tuple[str, ...] = ()
    fits: str = ""  # a regular expression for the names of the fits that bear on it
    unit: str = ""  # of the measured value
    note: str = ""  # a caveat, or why the claim can have no control
    section: str = ""  # of the paper, if it is not the module's `SECTION`


def claim_rows(statements: str, margins: Mapping[str, float]) -> list[dict[str, str]]:
    """The columns of claims.csv that no fit decides. `statements` names a module."""
    return [
        {"id": key, "claim": claim.statement, "paper": claim.paper, "evidence": claim.evidence}
        | {"rule": claim.rule.format(margin=margins.get(key), margins=margins)}
        | {"unit": claim.unit, "note": claim.note}
        for key, claim in importlib.import_module(statements).CLAIMS.items()
    ]
