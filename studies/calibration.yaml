# Size and power with regressors, of the tests that `sfgof test` prints.
null_model: [exponential, halfnormal, gamma(2)]
estimator: two_step
scale: [0.5, 1, 2, 4, 8]
tests: [cf_combined, ks, cvm]
alpha: [0.01, 0.05, 0.1]
replications: 10000
shard_size: 2000

experiments:
  # At least five rows for each coefficient.
  n30: {n: 30, regressors: [0, 2, 5]}
  n60: {n: 60, regressors: [0, 2, 5, 9]}
  n160_n400: {n: [160, 400], regressors: [0, 2, 5, 9, 20]}

  against_ml:
    estimator: [ml, two_step]
    alternative: [null_model, halfnormal, exponential, lognormal(0.7), t(3)/exponential]
    n: [60, 160]
    regressors: [2, 5, 9]
    scale: [2, 8]
    alpha: 0.05
    replications: 2000

  few_rows: &corner {n: [12, 20], regressors: [0, 2], scale: [1, 4, 8], alpha: 0.05, replications: 4000}
  many_regressors: {<<: *corner, n: 30, regressors: [9, 20]}
  student:
    <<: *corner
    null_model: [t(1)/exponential, t(3)/exponential, t(5)/halfnormal]
    n: [60, 160]
    regressors: [2, 9]
    scale: [2, 8]
  shape: {<<: *corner, null_model: gamma, alternative: gamma(2), n: [60, 160], regressors: 5, scale: [2, 8]}
