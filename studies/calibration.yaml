# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Size and power with regressors, of the tests that `sfgof test` prints.
null_model: [exponential, halfnormal, gamma(2)]
estimator: penalised
scale: [0.5, 1, 2, 4, 8]
tests: [cf_combined, omnibus, ks, cvm, ad]
alpha: [0.01, 0.05, 0.1]
replications: 6000
shard_size: 2000

experiments:
  # At least five rows for each coefficient.
  n30: &n30 {n: 30, regressors: [0, 2, 5]}
  n60: &n60 {n: 60, regressors: [0, 2, 5, 9]}
  n160_n400: &n160 {n: [160, 400], regressors: [0, 2, 5, 9, 20]}

  two_step_n30: {<<: *n30, estimator: two_step, tests: &three [cf_combined, ks, cvm], alpha: 0.05}
  two_step_n60: {<<: *n60, estimator: two_step, tests: *three, alpha: 0.05}
  two_step_n160_n400: {<<: *n160, estimator: two_step, tests: *three, alpha: 0.05}

  power:
    estimator: [ml, two_step, penalised]
    alternative: [null_model, halfnormal, exponential, lognormal(0.7), t(3)/exponential]
    n: [60, 160]
    regressors: [2, 5, 9]
    scale: [2, 8]
    tests: *three
    alpha: 0.05
    replications: 2000

  few_rows: &corner {n: [12, 20], regressors: [0, 2], scale: [2, 8], alpha: 0.05, replications: 2000}
  many_regressors: {<<: *corner, n: 30, regressors: [9, 20]}
  student: {<<: *corner, null_model: [t(1)/exponential, t(5)/halfnormal], n: [60, 160], regressors: [2, 9]}
  free_gamma: {<<: *corner, null_model: gamma, alternative: gamma(2), n: [60, 160], regressors: 5}
  free_truncnormal:
    {<<: *corner, null_model: truncnormal, alternative: [truncnormal(-2), truncnormal(1)], n: 160, regressors: [0, 5]}
  truncnormal: {<<: *corner, null_model: [truncnormal(-2), truncnormal(1)], n: [60, 160], regressors: [0, 5]}

  # The ten cells of the first three experiments where cf_combined is furthest from 5%.
  full_1: &full
    {null_model: halfnormal, n: 30, regressors: [0, 2], scale: 8, tests: [cf_combined, omnibus],
     alpha: 0.05, bootstrap: full, resamples: 199, replications: 1500, shard_size: 500}
  full_2: {<<: *full, regressors: 0, scale: 4}
  full_3: {<<: *full, regressors: 2, scale: 2}
  full_4: {<<: *full, null_model: exponential, regressors: 2, scale: [4, 8]}
  full_5: {<<: *full, null_model: exponential, regressors: 0}
  full_6: {<<: *full, null_model: gamma(2), regressors: 2, scale: 2}
  full_7: {<<: *full, null_model: gamma(2), n: 60, scale: 4}
