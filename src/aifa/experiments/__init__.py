"""The workflow's steps, a package for each experiment. Internal."""
