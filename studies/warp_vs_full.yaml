# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The warp-speed shortcut against the full bootstrap, on the paper's smaller samples.
n: [100, 200]
tests: [cf, cf_combined, ks, cvm]
replications: 10000
compare_with_paper: false

experiments:
  exponential_warp: &exponential {null_model: exponential, alternative: [null_model, halfnormal]}
  exponential_full: {<<: *exponential, bootstrap: full, replications: 1000, shard_size: 250}
  gamma_warp: &gamma
    {null_model: gamma(2), alternative: [null_model, exponential, gamma(3), gamma(0.5)]}
  gamma_full: {<<: *gamma, bootstrap: full, replications: 1000, shard_size: 250}
