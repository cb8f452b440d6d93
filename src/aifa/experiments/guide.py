"""How `aifa verify` and `aifa compare` read every table, by its file."""

import importlib

from aifa.audit.table_specs import Table
from aifa.experiments.catalogue import EXPERIMENTS

TABLES: dict[str, Table] = {
    file: table
    for kind in EXPERIMENTS
    if kind.name != "speed"  # a timing has no rows to repeat
    for file, table in importlib.import_module(f"aifa.experiments.{kind.name}.audit").TABLES.items()
}
