"""Each prior as a function of unconstrained numbers, written once for every array library."""
