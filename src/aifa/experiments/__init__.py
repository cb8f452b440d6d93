"""A package for each experiment. `catalogue.py` lists them."""
