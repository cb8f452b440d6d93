# The workflow is where the Snakemake workflow catalogue and snakedeploy look for it.


include: "workflow/Snakefile"


# Snakemake forgets the default target of an included file.
workflow.default_target = "all"
