"""What runs any experiment: config, plans, jobs, trials, and the steps that sum up a run."""
