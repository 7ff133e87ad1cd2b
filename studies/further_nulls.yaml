# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Five models against each other. The inefficiency has one standard deviation in all of them, so a
# power shows how much their shapes differ.
null_model: &models [rayleigh, uniform, weibull(0.7), lognormal(0.5), laplace/exponential]
alternative: *models
scale_is: sd
scale: 3
n: [100, 400]
tests: [omnibus, cf_general, cvm, ad]
lambda: 2
