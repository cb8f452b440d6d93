"""Storage, checkpoints and downloads, shared by the commands and the workflow. Internal."""
