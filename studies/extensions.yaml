# What the paper describes beyond its tables: regressors, cost frontiers, more laws and estimators.
replications: 5000
scale: 4
n: [100, 250, 500]
lambda: [1, 4]
law_file: own_laws.py

experiments:
  size_regressors: {null_model: exponential, regressors: 3}
  size_cost: {null_model: exponential, frontier: cost, regressors: 1}
  size_gamma3: {null_model: gamma(3)}
  size_gamma5: {null_model: gamma(5)}
  size_general: {null_model: gamma(2), tests: [cf_general, cf_combined]}
  size_halfnormal: {null_model: halfnormal, tests: [cf_general, cf_combined, ks, cvm]}
  size_moments: {null_model: exponential, estimator: moments}
  size_halfnormal_moments: {null_model: halfnormal, estimator: moments}
  size_full: {null_model: exponential, bootstrap: full, resamples: 99, n: 250, replications: 2000}

  power_regressors: {null_model: exponential, alternative: halfnormal, regressors: 3}
  power_cost: {null_model: exponential, alternative: halfnormal, frontier: cost, regressors: 1}
  power_gamma3: {null_model: gamma(3), alternative: exponential}
  power_general: {null_model: exponential, alternative: halfnormal, tests: [cf, cf_general]}
  power_halfnormal: {null_model: halfnormal, alternative: exponential}
  power_moments: {null_model: exponential, alternative: halfnormal, estimator: moments}
  power_student: {null_model: exponential, alternative: t(3)/exponential}
  power_stable: {null_model: exponential, alternative: stable(1.5)/exponential}
  power_truncnormal: {null_model: exponential, alternative: truncnormal(1)}
  power_lognormal: {null_model: exponential, alternative: lognormal(1)}
  power_weibull: {null_model: exponential, alternative: weibull(1.5)}
  power_own_law: {null_model: exponential, alternative: mixture(0.3)}
  power_full:
    null_model: exponential
    alternative: halfnormal
    bootstrap: full
    resamples: 99
    n: [100, 250]
    replications: 1000
