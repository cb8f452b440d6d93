"""Dispersion estimation with the Xgamma–CMP process: claims C1–C3."""
