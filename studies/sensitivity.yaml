# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The cells that differ from the paper, under other bounds on the ratio and other estimators.
# These are all cells of scale 0.5 and 1, and the smallest samples of tables 2 and 5.
replications: 10000
scale: [0.5, 1]
compare_with_paper: true

experiments:
  moments_exponential: &exponential
    {estimator: moments, null_model: exponential, alternative: [null_model, halfnormal]}
  moments_gamma: &gamma
    estimator: moments
    null_model: gamma(2)
    alternative: [null_model, exponential, gamma(3), gamma(0.5)]
  moments_table2: &table2
    {estimator: moments, null_model: exponential, alternative: halfnormal, n: 100, scale: [3, 5]}
  moments_table5: &table5
    {estimator: moments, null_model: gamma(2), alternative: gamma(3), n: 100, scale: [8, 10]}

  ml_exponential: {<<: *exponential, estimator: ml, max_ratio: &ratios [4, 10, 100, 1000]}
  ml_gamma: {<<: *gamma, estimator: ml, max_ratio: *ratios}
  ml_table2: {<<: *table2, estimator: ml, max_ratio: *ratios}
  ml_table5: {<<: *table5, estimator: ml, max_ratio: *ratios}

  cf_exponential: {<<: *exponential, estimator: cf, replications: 2000}
  cf_gamma: {<<: *gamma, estimator: cf, replications: 2000}
  cf_table2: {<<: *table2, estimator: cf, replications: 2000}
  cf_table5: {<<: *table5, estimator: cf, replications: 2000}
