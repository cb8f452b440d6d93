# One machine with a GPU, which runs one job at a time. Otherwise as the default profile.
cores: all
rerun-incomplete: true
keep-going: true
show-failed-logs: true
nolock: true
scheduler: greedy
config: [device=cuda]
resources: [gpu=1]
