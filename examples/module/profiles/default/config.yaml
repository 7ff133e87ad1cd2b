# A parent workflow does not read sfgof's own profile, so it needs these lines in its own.

# With the trigger `code`, Snakemake deletes every shard when `snakefile:` changes to or from a URL.
rerun-triggers: [mtime, params]
# After a killed run, it would mistake finished shards for incomplete ones.
ignore-incomplete: true
# A process for each job would cost more than the job.
force-use-threads: true
