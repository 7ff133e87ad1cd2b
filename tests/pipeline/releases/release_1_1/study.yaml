replications: 40
scale: 3
n: 40
lambda: [1, 4]
alpha: [0.05, 0.25]
law_file: mine.py
test_file: mine.py
experiments:
  paper: {alternative: [null_model, halfnormal], shard_size: 25}
  narrow: {tests: ks, replications: 30}
  combined: {null_model: halfnormal, tests: [cf_general, omnibus, skew_kurtosis], regressors: 2, estimator: penalised}
  full: {null_model: gamma(2), tests: [cf_combined, ad, lr(halfnormal)], bootstrap: full, resamples: 19, frontier: cost}
  limit: {tests: chen_wang, bootstrap: none, estimator: moments}
  free: {null_model: truncnormal, alternative: truncnormal(1), tests: cvm, max_ratio: 10}
  own: {alternative: mixture(0.3), tests: [ks, top], seed: 7}
