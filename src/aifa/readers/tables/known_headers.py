"""Kinds of table that their header gives away. Each reader gives None for another kind."""

import re

import numpy as np

from aifa.exceptions import InputError
from aifa.readers.tables import names, roles
from aifa.readers.tables.long import check_not_records, read_long
from aifa.readers.tables.table import Body, TableOptions

_LINEAGE = re.compile(r"[dkpcofgs]__|(?i:unassigned|unclassified|other)\b")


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
    """Their names stand under the format's own corner, wherever that is, or are lineages."""
    titles = body.columns.names or [""]
    corners = names.matching(names.FEATURE_CORNER, titles)
    corners |= [title.lower() in ("#otu", "#asv", "#name", "#taxonomy") for title in titles]
    column = int(corners.argmax() if corners.any() else body.words().all(axis=0).argmax())
    lineages = sum(bool(_LINEAGE.match(name)) for name in body.labels(column) if "__" in name)
    if options.row_names is False or not (corners.any() or 2 * lineages > len(body.values)):
        return None
    return body.named_by(column)._replace(features_in_rows=True)


def _qiime_bar_plot(body: Body, options: TableOptions) -> Body | None:
    """`index`, the lineages, and then the samples' metadata."""
    titles = [title.lower() for title in body.columns.names or ()]
    taxa = np.array([";" in title or bool(_LINEAGE.match(title)) for title in titles], bool)
    if sum("__" in title or ";" in title for title in np.compress(taxa, titles)) < 2:
        return None
    # A plain word among the lineages, such as `Chloroplast`, is one of them.
    between = np.maximum.accumulate(taxa) & np.maximum.accumulate(taxa[::-1])[::-1]
    taxa |= between & ~body.words().any(axis=0)
    # Without that first name, only further text shows that the other columns are no taxa.
    text = np.flatnonzero(body.words().all(axis=0) & ~taxa)
    if "index" not in titles and len(text) < 2:
        return None
    column = titles.index("index") if "index" in titles else int(text[0])
    body, taxa = body.named_by(column), np.delete(taxa, column)
    return roles.leave_out(body, ~taxa & ~roles.chosen(body.columns, options.keep), "metadata")


def read_known(body: Body, options: TableOptions, presence: bool) -> Body | None:
    known = _mothur_shared(body, options) or read_long(body, options, presence)
    known = known or _features_in_rows(body, options) or _qiime_bar_plot(body, options)
    if not known and options.long is None and not options.transpose:
        check_not_records(body, presence)
    return known
