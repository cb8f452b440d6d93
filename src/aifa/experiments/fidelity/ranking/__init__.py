"""The ranking by accuracy: exact posterior draws of many data sets, reweighted to each prior."""
