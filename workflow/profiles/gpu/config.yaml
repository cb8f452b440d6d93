# One machine with GPUs. Otherwise as the default profile.
cores: all
rerun-incomplete: true
keep-going: true
show-failed-logs: true
scheduler: greedy
config: [device=cuda]
# One job for each GPU. `aifa run` counts them.
resources: {gpu: 1}
# No limit in effect. The scheduler wakes once in each span for every job that has finished.
max-jobs-per-timespan: 10000/3s
