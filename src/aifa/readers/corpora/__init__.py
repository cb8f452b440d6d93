"""Corpora of text or counts, streamed into a bag of words on disk."""
