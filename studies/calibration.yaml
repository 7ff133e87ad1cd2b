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

  power: &power
    alternative: [null_model, halfnormal, exponential, lognormal(0.7), t(3)/exponential]
    n: [60, 160]
    regressors: [2, 5, 9]
    scale: [2, 8]
    tests: [cf_combined, ks, cvm]
    alpha: 0.05
    replications: 2000
