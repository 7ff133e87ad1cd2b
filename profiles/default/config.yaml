# Snakemake reads this profile on every run, also beside --profile.

# The kernels release the GIL, and a process for each job would cost more than the job.
force-use-threads: true
# Choosing among all waiting jobs, after each one, would take quadratic time.
scheduler: greedy
scheduler-subsample: 100

# The workflow has its own lock, which a killed run cannot leave behind.
nolock: true
# Every file is either complete or absent, so a shard that outlived a killed run is good.
ignore-incomplete: true

# The stamps of the results cover the code and the inputs. Snakemake's list of inputs would differ
# between a cluster and a laptop, and hashing every shard is slow.
rerun-triggers: [mtime, params]
max-checksum-file-size: 1B
