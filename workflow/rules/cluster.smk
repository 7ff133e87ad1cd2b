rule simulate_pack:
    """Simulate several shards in one submission to a cluster."""
    input:
        ancient(WORK / "{pack}.json"),
    output:
        touch(WORK / "{pack}.done"),
    log:
        WORK / "{pack}.log",
    resources:
        runtime=lambda _, input, attempt: Pack.read(input[0]).minutes(attempt),
        mem_mb=lambda _, input, attempt: Pack.read(input[0]).megabytes(attempt),
    run:
        with logged(log):
            Pack.read(input[0]).run(SHARDS)
