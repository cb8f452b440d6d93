"""The report of a run, with the table and the figure that open it."""
