# Add your partition and account on the command line:
#   --profile profiles/slurm --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100
local-cores: 1  # for the tables and the report, on the login node

# A retry asks for more time and memory, and skips the shards that are finished.
retries: 2
keep-going: true
latency-wait: 60
