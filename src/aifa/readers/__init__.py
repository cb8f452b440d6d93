"""Readers of users' tables, corpora and pictures. Internal."""
