"""Verdicts, provenance, the manifest, verification and the report. Internal."""
