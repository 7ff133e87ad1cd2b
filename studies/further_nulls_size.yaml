# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The size of the tests for the nulls that come from SciPy, at a weak and a strong signal.
null_model:
  [rayleigh, uniform, weibull(0.7), weibull(1.5), lognormal(0.5), logistic/exponential,
   laplace/exponential]
scale_is: sd
scale: [1, 5]
tests: [cf_combined, omnibus, cf_general, ks, cvm, ad]
lambda: [1, 4]

experiments:
  warp: {n: [50, 200], replications: 8000}
  regressors: {n: 100, regressors: 5, estimator: penalised, replications: 4000}
  panels: {design: panel(5), scale: 2, n: [150, 600], replications: 4000}
  own:
    {code_file: scipy_nulls.py, null_model: [triangular, halfcauchy, left_skewed], n: [50, 200],
     scale_is: multiplier, scale: [2, 20], replications: 4000}
  full:
    bootstrap: full
    resamples: 99
    replications: 1500
    shard_size: 250
    cells:
      - {null_model: rayleigh, scale: 1, n: [50, 200]}
      - {null_model: [weibull(1.5), logistic/exponential], scale: 1, n: 50}
      - {null_model: [uniform, weibull(0.7), lognormal(0.5), laplace/exponential], scale: 5, n: 50}
      - {null_model: weibull(1.5), scale: 5, n: 200}
      - {null_model: [rayleigh, uniform], scale: 5, n: 100, regressors: 5, estimator: penalised}
      - {null_model: rayleigh, scale: 2, n: 150, design: panel(5)}
