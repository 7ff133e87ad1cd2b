# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# A user-defined estimator beside a built-in one: the tests' size and power, and estimation errors.
code_file: corrected_ols.py
estimator: [penalised, corrected_ols]
alternative: [null_model, halfnormal]
regressors: 2
scale: 4
n: [100, 400]
tests: [cf_combined, cvm]
replications: 2000
