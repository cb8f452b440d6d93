"""Edits of a results folder, as a careful forger would make them."""

import functools
import io
import json
from pathlib import Path

from PIL import Image

from aifa.audit import remake as remaking
from aifa.audit.examination import Examination
from aifa.data.storage import read_table, sha256, write_table
from aifa.experiments.catalogue import EXPERIMENTS
from aifa.experiments.guide import TABLES
from aifa.harness.formatting import to_latex
from aifa.harness.manifest import REPORT, read_manifest
from aifa.harness.provenance import flatten, without_key
from aifa.harness.report.embedded import embed
from aifa.harness.report.page import render
from aifa.harness.study import PAGES


def examine(folder):
    return Examination(folder, read_manifest(folder), EXPERIMENTS, TABLES)


def forge(folder, change=lambda manifest: None):
    """Edit the manifest, and make its hashes fit the files."""
    manifest = json.loads((folder / "manifest.json").read_text())
    for hashes in (manifest["files"], manifest["timings"]["files"]):
        hashes |= {name: sha256(folder / name) for name in hashes if (folder / name).exists()}
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def unlist(folder, *names):
    def change(manifest):
        for name in names:
            manifest["files"].pop(name, None), manifest["timings"]["files"].pop(name, None)

    forge(folder, change)


def rewrite(path, table):
    write_table(path, table)
    if (latex := path.with_suffix(".tex")).exists():
        latex.write_text(to_latex(table))


def edit_table(path, column, shift):
    table = read_table(path)
    table[column] += shift(table) if callable(shift) else shift
    write_table(path, table)


def step_of(manifest, name):
    return next(s for s in manifest["steps"] if name in map(without_key, flatten(s["outputs"])))


@functools.cache
def _embedded(content):
    return embed(io.BytesIO(content))


def cover_up(folder, *names):
    """Make these files again from the folder's own, and then the hashes and the report."""
    exam = examine(folder)
    for job in map(exam.makers.get, names):
        present = [name for name in map(exam.name, flatten(job.outputs)) if exam.stored(name)]
        remaking.replay(exam, job, lambda path: exam.stored(exam.name(path)), folder, present)
    forge(folder)
    manifest, texts = read_manifest(folder), exam.study.report(exam.shown).settings
    manifest["timings"]["files"].pop(REPORT, None)
    pages = *map(Path, PAGES.values()), texts["captions"], texts["withheld"]
    (folder / REPORT).write_text(
        render(folder, manifest, *pages, lambda p: _embedded(p.read_bytes()))
    )
    forge(folder)


def move_to_another_platform(folder):
    forge(folder, lambda manifest: manifest["platforms"][0].update(processor="another"))


def by_other_code(manifest):
    manifest["code"]["commit"], manifest["code_digest"] = "0123abc", "other"
    for step in manifest["steps"]:
        step["code"] = "other"


def change_a_pixel(path):
    image = Image.open(path).copy()
    image.putpixel((0, 0), (254, 255, 255, 255))
    image.save(path)
