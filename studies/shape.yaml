# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# How large a sample the estimated gamma shape needs. The estimates are in the shards, as shape_hat.
null_model: gamma
alternative: gamma(2)
replications: 300
shard_size: 100
scale: [1, 4]
n: [200, 1000, 5000, 20000]
tests: cvm
