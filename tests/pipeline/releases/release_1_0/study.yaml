replications: 40
scale: 3
n: 40
lambda: [1, 4]
alpha: [0.1, 0.5]
law_file: laws.py
experiments:
  warp: {null_model: gamma(2), tests: [cf, cf_combined, ks, cvm], shard_size: 25}
  full: {bootstrap: full, resamples: 39, tests: [cf_combined, cvm], replications: 20}
  own_law: {alternative: mixture(0.3)}
  student: {null_model: t(5)/exponential, regressors: 1}
  regressors: {null_model: halfnormal, regressors: 3, frontier: cost}
  moments: {estimator: moments, max_ratio: 4}
  stable: {null_model: stable(1.5)/exponential, estimator: cf}
  shape: {null_model: gamma, alternative: gamma(2)}
