# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The size of the tests for the nulls that come from SciPy, at a weak and a strong signal.
null_model:
  [rayleigh, uniform, weibull(0.7), weibull(1.5), lognormal(0.5), logistic/exponential,
   laplace/exponential]
scale_is: sd
scale: [1, 5]
n: [50, 200]
tests: [cf_combined, omnibus, ks, cvm, ad]

experiments:
  warp: {replications: 8000}
