# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# cf_combined on alternatives that played no part in choosing it.
replications: 5000
scale: [3, 8]
n: [100, 300]
tests: [cf, cf_combined, ks, cvm]

experiments:
  exponential:
    null_model: exponential
    alternative: [truncnormal(1), lognormal(1), weibull(0.7), t(3)/exponential]
  gamma:
    null_model: gamma(2)
    alternative: [truncnormal(1), lognormal(0.5), weibull(2), stable(1.7)/gamma(2)]
