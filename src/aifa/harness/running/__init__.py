"""What surrounds a run of Snakemake: its lock, its fork server and the reading of its log."""
