import json

from aifa.data.storage import read_table, sha256, write_table


def forge(folder, change=lambda manifest: None):
    """Edit the manifest, and make its hashes fit the files."""
    manifest = json.loads((folder / "manifest.json").read_text())
    present = [name for name in manifest["files"] if (folder / name).exists()]
    manifest["files"] |= {name: sha256(folder / name) for name in present}
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def edit_table(path, column, shift):
    table = read_table(path)
    table[column] += shift(table) if callable(shift) else shift
    write_table(path, table)
