# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Five models against each other. The inefficiency has one standard deviation in all of them, so a
# power shows how much their shapes differ.
alternative: [rayleigh, uniform, weibull(0.7), lognormal(0.5), laplace/exponential]
scale_is: sd
scale: 3
n: [100, 400]
tests: [omnibus, cf_general, cvm, ad]
lambda: 2

experiments:
  rayleigh: {null_model: rayleigh}
  uniform: {null_model: uniform}
  weibull: {null_model: weibull(0.7)}
  lognormal: {null_model: lognormal(0.5)}
  laplace: {null_model: laplace/exponential}
