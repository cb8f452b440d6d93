"""Kinds of table that their header gives away. Each reader gives None for another kind."""

import numpy as np

from aifa.exceptions import InputError
from aifa.notices import notices
from aifa.readers.tables import names
from aifa.readers.tables.long import read_long
from aifa.readers.tables.table import Body, TableOptions


def _mothur_shared(body: Body, options: TableOptions) -> Body | None:
    """label, Group, numOtus, and then the counts. Each label is a whole table of its own."""
    top = [name.lower() for name in (body.columns.names or [])[:3]]
    if len(top) < 3 or top[:2] != ["label", "group"] or not top[2].startswith("num"):
        return None
    labels = body.labels(0)
    distinct = list(dict.fromkeys(labels))
    label = options.sheet or distinct[0]
    if label not in distinct or (len(distinct) > 1 and not options.sheet):
        listed = ", ".join(distinct[:12])
        raise InputError(f"{body.source}: has the labels {listed}; name one with --sheet")
    body = body.turned().take(np.array([found == label for found in labels])).turned()
    stated, width = body.values[0, 2], body.values.shape[1] - 3
    # A label with fewer OTUs than the header leaves the last cells empty.
    if 0 < stated < width and np.isnan(body.values[:, 3 + int(stated) :]).all():
        width = int(stated)
    return body.named_by(1).take(np.arange(2, 2 + width))._replace(only_counts=True)


def _features_in_rows(body: Body, options: TableOptions) -> Body | None:
    titles = body.columns.names or [""]
    column = titles.index("#OTU ID") if "#OTU ID" in titles else 0
    marked = titles[column].lower() in ("#otu", "#asv", "#name", "#taxonomy")
    if options.row_names is False or not (
        marked or names.FEATURE_CORNER.fullmatch(names.plain(titles[column]))
    ):
        return None
    body = body.named_by(column)._replace(features_in_rows=True)
    # MetaPhlAn lists each clade, and then its parts.
    parents = {name.rpartition("|")[0] for name in body.rows.names or () if "|" in name}
    leaves = np.array([name not in parents for name in body.rows.names or ()], bool)
    if not leaves.all():
        notices.warning(
            f"{body.source}: left out as sums of others: {(~leaves).sum()} higher clades"
        )
    return body.turned().take(leaves).turned()


KNOWN_HEADERS = (_mothur_shared, read_long, _features_in_rows)
