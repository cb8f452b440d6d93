"""The Xgamma–CMP topic model and its two samplers."""
