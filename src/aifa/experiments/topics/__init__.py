"""Topic modelling with the modified HDP: claims T1–T4."""
