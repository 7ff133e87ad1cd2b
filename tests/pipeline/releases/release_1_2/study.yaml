replications: 40
scale: 3
n: 40
lambda: [1, 4]
alpha: [0.05, 0.25]
code_file: mine.py
experiments:
  paper: {alternative: [null_model, halfnormal], shard_size: 25}
  law: {alternative: helped, tests: [ks, top]}
  design: {design: [omitted(0.5), heteroskedastic(0.5)], tests: cvm, estimator: penalised}
  estimator: {estimator: two_moments, regressors: 2, tests: [cf, ks]}
  regressors: {regressors: inputs.csv, estimator: penalised, tests: omnibus}
