# Functions that need Snakemake's own names.

from aifa.harness.locations import ROOT

ENVIRONMENT = str(ROOT / "environment.yml")


def reported(declared):
    """A table or a figure has two files, and Snakemake's own report shows the first."""

    def marked(name, files):
        if isinstance(files, str):
            return report(files, category=declared.heading, labels={"name": name})
        return [marked(name, files[0]), *files[1:]]

    if not declared.heading:
        return declared.outputs
    return {name: marked(name, files) for name, files in declared.outputs.items()}
