# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# What the paper describes beyond its tables: regressors, cost frontiers, more distributions
# and estimators.
replications: 5000
scale: 4
n: [100, 250, 500]
lambda: [1, 4]
law_file: own_laws.py

experiments:
  regressors: {alternative: [null_model, halfnormal], regressors: 3}
  cost: {alternative: [null_model, halfnormal], frontier: cost, regressors: 1}
  moments: {alternative: [null_model, halfnormal], estimator: moments}
  gamma3: {null_model: gamma(3), alternative: [null_model, exponential]}
  gamma5: {null_model: gamma(5)}
  general: {null_model: gamma(2), tests: [cf_general, cf_combined]}
  general_power: {alternative: halfnormal, tests: [cf, cf_general]}
  halfnormal: {null_model: halfnormal, tests: [cf_general, cf_combined, ks, cvm]}
  halfnormal_power: {null_model: halfnormal, alternative: exponential}
  halfnormal_moments: {null_model: halfnormal, estimator: moments}
  full: {bootstrap: full, resamples: 99, n: 250, replications: 2000}
  full_power: {alternative: halfnormal, bootstrap: full, resamples: 99, n: [100, 250], replications: 1000}
  other_laws:
    alternative:
      [t(3)/exponential, stable(1.5)/exponential, truncnormal(1), lognormal(1), weibull(1.5), mixture(0.3)]
