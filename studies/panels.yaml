# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# Size and power on panels, with regressors that persist within firms.
code_file: own_designs.py
estimator: penalised
regressors: 3
tests: [cf_combined, omnibus]

experiments:
  size:
    bootstrap: full
    resamples: 99
    replications: 1000
    shard_size: 500
    scale: 2
    cells:
      - {null_model: [exponential, halfnormal], design: "kept(10, 0.9)", n: 300}
      - {design: "kept(10, 0.9)", n: 200, scale: [2, 6]}
      - {design: "kept(5, 0.7)", n: 150}
      - {design: "kept(2, 1)", n: [60, 400]}
      - {design: "kept(8, 1)", n: 240}
      - {null_model: [exponential, halfnormal], design: "kept(5, 1)", n: 150, scale: 6}
      - {design: "kept(5, 0)", n: 150, scale: 6}
      - {design: "drifting(5, 2)", n: 150}
      - {design: "drifting(8, 6)", n: 240, scale: 6}
      - {null_model: [exponential, halfnormal], design: unequal, n: 200, scale: 4}
      - {null_model: [exponential, halfnormal], design: panel_in_scale(5), n: 150, scale: 4}
  size_truncnormal:
    null_model: truncnormal
    alternative: truncnormal(0)
    bootstrap: full
    resamples: 99
    replications: 500
    shard_size: 125
    design: "kept(5, 0.7)"
    scale: 4
    n: 150
  power:
    replications: 2000
    scale: 4
    n: 350
    design: ["kept(5, 0)", "kept(5, 0.7)", "kept(5, 1)"]
    cells:
      - {alternative: halfnormal}
      - {null_model: halfnormal, alternative: exponential}
      - {null_model: halfnormal, alternative: exponential, design: "drifting(8, 4)", n: 400}
