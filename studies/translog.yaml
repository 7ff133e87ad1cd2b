# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Sizes with the full bootstrap, on skewed and collinear regressors of high leverage.
# examples/simulate_translog.py makes them: three log inputs, with their squares and products.
regressors: translog.csv
null_model: [exponential, halfnormal, gamma(2)]
estimator: penalised
bootstrap: full
resamples: 99
tests: [cf_combined, omnibus, cvm, ad]
shard_size: 500

experiments:
  n60: {n: 60, scale: 2}
  n160: {n: 160, scale: 4}
