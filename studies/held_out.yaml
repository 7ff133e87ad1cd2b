# cf_combined on alternatives that played no part in choosing it.
replications: 5000
scale: [3, 8]
n: [100, 300]
tests: [cf, cf_combined, ks, cvm]

experiments:
  exponential_truncnormal: {null_model: exponential, alternative: truncnormal(1)}
  exponential_lognormal: {null_model: exponential, alternative: lognormal(1)}
  exponential_weibull: {null_model: exponential, alternative: weibull(0.7)}
  exponential_student: {null_model: exponential, alternative: t(3)/exponential}
  gamma_truncnormal: {null_model: gamma(2), alternative: truncnormal(1)}
  gamma_lognormal: {null_model: gamma(2), alternative: lognormal(0.5)}
  gamma_weibull: {null_model: gamma(2), alternative: weibull(2)}
  gamma_stable: {null_model: gamma(2), alternative: stable(1.7)/gamma(2)}
