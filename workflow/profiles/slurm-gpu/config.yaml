# A SLURM cluster with GPUs. Only the fits that can use a GPU ask for one.
executor: slurm
jobs: 200
local-cores: 2
# Each retry doubles the job's memory and time, and resumes from its checkpoint.
retries: 2
latency-wait: 60
rerun-incomplete: true
keep-going: true
show-failed-logs: true
nolock: true
scheduler: greedy
config: [device=cuda]
