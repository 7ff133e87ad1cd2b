# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Nulls without a closed-form likelihood: their size, and their power against a wrong distribution.
replications: 4000
scale: 4
n: 200
lambda: [1, 4]

experiments:
  size_gamma:
    null_model: [gamma(0.2), gamma(0.5), gamma(2.5), gamma(20), t(5)/exponential]
    tests: [cf, cf_general, cf_combined, ks, cvm]
  size_free_shape: {null_model: gamma, alternative: gamma(2), replications: 2000, shard_size: 250}
  size_student: {null_model: [t(5)/gamma(2), t(5)/halfnormal]}
  size_cf: {null_model: [exponential, halfnormal, stable(1.5)/halfnormal], estimator: cf}
  size_stable:
    {null_model: stable(1.5)/exponential, estimator: cf, tests: [cf, cf_general, cf_combined]}

  power_gamma0.5: {null_model: gamma(0.5), alternative: gamma(2)}
  power_gamma2.5: {null_model: gamma(2.5), alternative: gamma(0.5)}
  power_gamma20: {null_model: gamma(20), alternative: exponential}
  power_free_shape: {null_model: gamma, alternative: lognormal(1), replications: 1000, shard_size: 250}
  power_t_exponential: {null_model: t(5)/exponential, alternative: t(5)/halfnormal}
  power_t_gamma: {null_model: t(5)/gamma(2), alternative: t(5)/gamma(0.5)}
  power_t_halfnormal: {null_model: t(5)/halfnormal, alternative: t(5)/exponential}
  power_cf_exponential: {null_model: exponential, alternative: halfnormal, estimator: cf}
  power_stable_exponential:
    {null_model: stable(1.5)/exponential, alternative: stable(1.5)/gamma(3), estimator: cf}
