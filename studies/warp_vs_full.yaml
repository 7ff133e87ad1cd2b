# The warp-speed shortcut against the full bootstrap, on the paper's smaller samples.
n: [100, 200]
tests: [cf, cf_combined, ks, cvm]
bootstrap: full
resamples: 199
replications: 1000
shard_size: 250
compare_with_paper: false

experiments:
  table1_warp: {null_model: exponential, bootstrap: warp, replications: 10000, shard_size: 1000}
  table1_full: {null_model: exponential}
  table2_warp: {null_model: exponential, alternative: halfnormal, bootstrap: warp, replications: 10000, shard_size: 1000}
  table2_full: {null_model: exponential, alternative: halfnormal}
  table3_warp: {null_model: gamma(2), bootstrap: warp, replications: 10000, shard_size: 1000}
  table3_full: {null_model: gamma(2)}
  table4_warp: {null_model: gamma(2), alternative: exponential, bootstrap: warp, replications: 10000, shard_size: 1000}
  table4_full: {null_model: gamma(2), alternative: exponential}
  table5_warp: {null_model: gamma(2), alternative: gamma(3), bootstrap: warp, replications: 10000, shard_size: 1000}
  table5_full: {null_model: gamma(2), alternative: gamma(3)}
  table6_warp: {null_model: gamma(2), alternative: gamma(0.5), bootstrap: warp, replications: 10000, shard_size: 1000}
  table6_full: {null_model: gamma(2), alternative: gamma(0.5)}
