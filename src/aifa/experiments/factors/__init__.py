"""Prediction with the linear–Gaussian feature model under each IFA: claims F1–F3."""
