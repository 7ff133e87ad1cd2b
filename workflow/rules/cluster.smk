rule simulate_pack:
    """Simulate several shards in one submission to a cluster."""
    output:
        touch(WORK / "{pack}.done"),
    log:
        WORK / "{pack}.log",
    resources:
        runtime=lambda wildcards, attempt: pack_of(wildcards).minutes(attempt),
        mem_mb=lambda wildcards, attempt: pack_of(wildcards).megabytes(attempt),
    run:
        with logged(log):
            pack_of(wildcards).run(SHARDS)
