replications: 40
scale: 3
n: 40
lambda: [1, 4]
alpha: 0.25
code_file: mine.py
experiments:
  paper: {alternative: [null_model, halfnormal], shard_size: 25}
  law: {alternative: [helped, pooled, shifted(2)], tests: ks, template: outer.tex.j2}
  test: {tests: [ks, top, outlier], bootstrap: full, resamples: 19}
  design: {design: omitted(0.5), estimator: two_moments, regressors: 1, tests: cvm}
