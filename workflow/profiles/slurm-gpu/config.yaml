# The slurm profile, with one GPU for each fit that can use one.
config: [device=cuda]
executor: slurm
jobs: 200
local-cores: 2
# Each retry doubles the job's memory and time, and resumes from its checkpoint.
retries: 2
latency-wait: 60
rerun-incomplete: true
keep-going: true
show-failed-logs: true
scheduler: greedy
set-threads: {speed_measure: 2}
# A rule's short jobs are submitted in groups of this many, which take about ten minutes at the
# paper's scale. Within a group they run one at a time.
group-components:
  fidelity_fit: 30
  fidelity_ranking_exact: 10
  fidelity_ranking_distances: 30
  fidelity_engines_fit: 8
  denoising_fit: 20
  denoising_trace: 20
  denoising_crop: 16
  topics_count: 21
  topics_fit: 10
  topics_trace: 10
  topics_trace_warm: 10
  factors_fit: 50
  estimation_fit: 20
  estimation_curve: 4
  dispersion_fit: 12
  dispersion_coverage: 4
  error_features: 8
resources: {one_at_a_time: 1}
set-resource-scopes: {one_at_a_time: local}
