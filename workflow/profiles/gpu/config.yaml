# One machine with GPUs, each of which runs one job at a time. Otherwise as the default profile.
cores: all
rerun-incomplete: true
keep-going: true
show-failed-logs: true
nolock: true
scheduler: greedy
config: [device=cuda]
