# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# How often the main tests reject a true pair of distributions when the errors are not i.i.d.,
# or when the frontier lacks an input, and the tests ignore that.
code_file: own_designs.py
null_model: [exponential, halfnormal]
design_known: false
estimator: penalised
regressors: 3
scale: 3
n: [100, 400]
tests: [cf_combined, omnibus, ks, cvm, ad]
replications: 2000

experiments:
  independent: {}
  heteroskedastic: {design: [heteroskedastic(0.25), heteroskedastic(0.5), in_noise(3)]}
  panel: {design: [panel(2), panel(5), panel(10)]}
  omitted_input: {design: [omitted_input(1), omitted_input(2)]}
