# The workflow is where the Snakemake workflow catalogue and snakedeploy look for it.


include: "workflow/Snakefile"
