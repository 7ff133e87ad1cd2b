# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Size and power when the tests allow for the determinants.
code_file: own_designs.py
null_model: [exponential, halfnormal]
estimator: penalised
regressors: 3
scale: [2, 6]
tests: [cf_combined, omnibus, ks, cvm, ad]
replications: 4000

experiments:
  determinants: &determinants
    design: [heteroskedastic(0.5), in_scale(1), in_scale(3), in_noise(1), in_noise(3), in_both(3)]
    n: [60, 200]
  determinants_large: {<<: *determinants, n: 1000, scale: 4, replications: 2000}
  truncnormal: &truncnormal
    null_model: truncnormal
    alternative: truncnormal(0)
    design: ["in_mean(1, 2)", "in_mean(3, 2)", "in_mean(3, 6)", "in_mean(3, 15, -4)", in_scale(3), in_noise(3)]
    scale: 4
    n: [60, 200]
    replications: 2000
  truncnormal_limit: {<<: *truncnormal, alternative: exponential, design: in_scale(3)}
  truncnormal_large: {<<: *truncnormal, design: "in_mean(3, 6)", n: 1000}

  power:
    alternative: [exponential, halfnormal]
    design: [independent, heteroskedastic(0.5), in_noise(3)]
    scale: 4
    n: 350
    replications: 2000
  power_truncnormal: {<<: *truncnormal, alternative: t(3)/truncnormal(0), design: "in_mean(3, 2)", n: 350, replications: 1000}

  # The full bootstrap, on the cells where warp speed was furthest from 5%.
  full_3: &full
    {null_model: halfnormal, design: in_both(3), scale: 2, n: 60, tests: [cf_combined, omnibus],
     bootstrap: full, resamples: 99, replications: 1000, shard_size: 250}
  full_4: {<<: *full, null_model: truncnormal, alternative: truncnormal(0), design: in_noise(3), scale: 4, n: 60, replications: 500}
