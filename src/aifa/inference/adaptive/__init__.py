"""The commands' topic model: an HDP that learns its concentrations and its number of topics."""
