# Snakemake reads this profile on every run, also beside --profile.

# The kernels release the GIL, and a process for each job would cost more than the job.
force-use-threads: true
scheduler: greedy

# The workflow has its own lock, which a killed run cannot leave behind.
nolock: true

# A shard is complete or absent, and every later step writes a stamp last. The names of both
# say what they were made from, so Snakemake's own records would only cause needless reruns.
ignore-incomplete: true
drop-metadata: true
rerun-triggers: mtime
