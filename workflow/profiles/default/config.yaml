# One machine.
cores: all
# Outputs appear whole or not at all, so a killed run can simply be started again.
rerun-incomplete: true
keep-going: true
show-failed-logs: true
scheduler: greedy
# No limit in effect. The scheduler wakes once in each span for every job that has finished.
max-jobs-per-timespan: 10000/3s
