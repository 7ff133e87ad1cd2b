# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The designs for which the manual of the R package sfa 1.2.0 quotes rates, and lr on table 2.
replications: 2000
compare_with_paper: false

experiments:
  chen_wang:
    {null_model: halfnormal, alternative: [null_model, exponential], scale: 1, n: [500, 2000],
     regressors: 3, estimator: moments, bootstrap: none, tests: chen_wang_cos(1)}
  kurtosis_halfnormal: &kurtosis
    {null_model: halfnormal, scale: [1.66, 3.32], n: 2000, bootstrap: [none, warp], tests: skew_kurtosis}
  kurtosis_exponential: {<<: *kurtosis, null_model: exponential, scale: [1, 2], n: [500, 2000]}
  ks_and_pearson:
    {null_model: halfnormal, alternative: [null_model, exponential], scale: 2, n: [200, 800],
     regressors: 2, bootstrap: full, replications: 1000, shard_size: 250, tests: [ks, pearson(10)]}
  table2: {alternative: halfnormal, scale: [3, 5, 8, 10], tests: [cf_combined, lr(halfnormal)]}
