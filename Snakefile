# The workflow is in workflow/, where the Snakemake workflow catalogue and snakedeploy look for it.


include: "workflow/Snakefile"


rule default:
    """Snakemake takes no default target from an included file."""
    input:
        rules.all.input,
