"""Readers, writers and downloads, shared by the commands and the workflow. Internal."""
