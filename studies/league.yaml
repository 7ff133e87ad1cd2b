# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Every test on the same samples. The alternatives and the seed played no part in choosing omnibus.
tests: [cf, cf_general, cf_combined, omnibus, ks, cvm, ad, pearson(5), lr,
        chen_wang_cos(1), chen_wang_sin(1), chen_wang, skew_kurtosis]
lambda: [1, 4]
scale: [3, 8]
n: 200
regressors: [0, 5]
estimator: penalised   # which is ml without regressors
replications: 2000
compare_with_paper: false

experiments:
  inefficiency:
    caption: Wrong laws of the inefficiency
    null_model: [exponential, halfnormal, gamma(2)]
    alternative: [null_model, gamma(0.6), gamma(4), truncnormal(1.5), lognormal(0.8), weibull(1.4)]
  noise_exponential:
    null_model: exponential
    alternative: [t(4)/exponential, t(2.5)/exponential, stable(1.8)/exponential]
  noise_halfnormal:
    null_model: halfnormal
    alternative: [t(4)/halfnormal, t(2.5)/halfnormal, stable(1.8)/halfnormal]
    tests: [cf_general, cf_combined, omnibus, ks, cvm, ad, pearson(5), lr,
            chen_wang_cos(1), chen_wang_sin(1), chen_wang, skew_kurtosis]
  noise_gamma:
    null_model: gamma(2)
    alternative: [t(4)/gamma(2), t(2.5)/gamma(2), stable(1.8)/gamma(2)]
  limit_laws:
    caption: Size of the tests that were published with a limit law, by that law
    null_model: [exponential, halfnormal, gamma(2)]
    bootstrap: none
    tests: [chen_wang_cos(1), chen_wang_sin(1), chen_wang, skew_kurtosis]
