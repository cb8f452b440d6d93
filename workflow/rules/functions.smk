# Functions that need Snakemake's own names.


def reported(plan, stage):
    """A table or a figure has two files, and Snakemake's own report shows the first."""
    return {
        name: (
            files
            if isinstance(files, str)
            else [report(files[0], category=plan.title, labels={stage.shows: name}), files[1]]
        )
        for name, files in stage.outputs.items()
    }


def speed_threads(wildcards):
    """On a cluster the timings need two cores, and a node's other cores are not this job's."""
    return workflow.cores if workflow.is_main_process and workflow.local_exec else 2
