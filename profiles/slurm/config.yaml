# Add your partition and account on the command line:
#   --profile profiles/slurm --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100

# A retry asks for more time and memory, and skips the shards that are finished.
retries: 2
keep-going: true
latency-wait: 60

# Unlike sacct, squeue needs no accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 15
