# The cells that differ from the paper, under other bounds on the ratio and other estimators.
# These are all cells of scale 0.5 and 1, and the smallest samples of tables 2 and 5.
replications: 10000
scale: [0.5, 1]
compare_with_paper: true

experiments:
  ratio100_table1: {null_model: exponential}
  ratio100_table2: {null_model: exponential, alternative: halfnormal}
  ratio100_table3: {null_model: gamma(2)}
  ratio100_table4: {null_model: gamma(2), alternative: exponential}
  ratio100_table5: {null_model: gamma(2), alternative: gamma(3)}
  ratio100_table6: {null_model: gamma(2), alternative: gamma(0.5)}
  ratio100_table2_n100: {null_model: exponential, alternative: halfnormal, n: 100, scale: [3, 5]}
  ratio100_table5_n100: {null_model: gamma(2), alternative: gamma(3), n: 100, scale: [8, 10]}

  ratio4_table1: {null_model: exponential, max_ratio: 4}
  ratio4_table2: {null_model: exponential, alternative: halfnormal, max_ratio: 4}
  ratio4_table3: {null_model: gamma(2), max_ratio: 4}
  ratio4_table4: {null_model: gamma(2), alternative: exponential, max_ratio: 4}
  ratio4_table5: {null_model: gamma(2), alternative: gamma(3), max_ratio: 4}
  ratio4_table6: {null_model: gamma(2), alternative: gamma(0.5), max_ratio: 4}
  ratio4_table2_n100: {null_model: exponential, alternative: halfnormal, n: 100, scale: [3, 5], max_ratio: 4}
  ratio4_table5_n100: {null_model: gamma(2), alternative: gamma(3), n: 100, scale: [8, 10], max_ratio: 4}

  ratio10_table1: {null_model: exponential, max_ratio: 10}
  ratio10_table2: {null_model: exponential, alternative: halfnormal, max_ratio: 10}
  ratio10_table3: {null_model: gamma(2), max_ratio: 10}
  ratio10_table4: {null_model: gamma(2), alternative: exponential, max_ratio: 10}
  ratio10_table5: {null_model: gamma(2), alternative: gamma(3), max_ratio: 10}
  ratio10_table6: {null_model: gamma(2), alternative: gamma(0.5), max_ratio: 10}
  ratio10_table2_n100: {null_model: exponential, alternative: halfnormal, n: 100, scale: [3, 5], max_ratio: 10}
  ratio10_table5_n100: {null_model: gamma(2), alternative: gamma(3), n: 100, scale: [8, 10], max_ratio: 10}

  ratio1000_table1: {null_model: exponential, max_ratio: 1000}
  ratio1000_table2: {null_model: exponential, alternative: halfnormal, max_ratio: 1000}
  ratio1000_table3: {null_model: gamma(2), max_ratio: 1000}
  ratio1000_table4: {null_model: gamma(2), alternative: exponential, max_ratio: 1000}
  ratio1000_table5: {null_model: gamma(2), alternative: gamma(3), max_ratio: 1000}
  ratio1000_table6: {null_model: gamma(2), alternative: gamma(0.5), max_ratio: 1000}
  ratio1000_table2_n100: {null_model: exponential, alternative: halfnormal, n: 100, scale: [3, 5], max_ratio: 1000}
  ratio1000_table5_n100: {null_model: gamma(2), alternative: gamma(3), n: 100, scale: [8, 10], max_ratio: 1000}

  moments_table1: {null_model: exponential, estimator: moments}
  moments_table2: {null_model: exponential, alternative: halfnormal, estimator: moments}
  moments_table3: {null_model: gamma(2), estimator: moments}
  moments_table4: {null_model: gamma(2), alternative: exponential, estimator: moments}
  moments_table5: {null_model: gamma(2), alternative: gamma(3), estimator: moments}
  moments_table6: {null_model: gamma(2), alternative: gamma(0.5), estimator: moments}
  moments_table2_n100: {null_model: exponential, alternative: halfnormal, n: 100, scale: [3, 5], estimator: moments}
  moments_table5_n100: {null_model: gamma(2), alternative: gamma(3), n: 100, scale: [8, 10], estimator: moments}

  cf_table1: {null_model: exponential, estimator: cf, replications: 2000}
  cf_table2: {null_model: exponential, alternative: halfnormal, estimator: cf, replications: 2000}
  cf_table3: {null_model: gamma(2), estimator: cf, replications: 2000}
  cf_table4: {null_model: gamma(2), alternative: exponential, estimator: cf, replications: 2000}
  cf_table5: {null_model: gamma(2), alternative: gamma(3), estimator: cf, replications: 2000}
  cf_table6: {null_model: gamma(2), alternative: gamma(0.5), estimator: cf, replications: 2000}
  cf_table2_n100: {null_model: exponential, alternative: halfnormal, n: 100, scale: [3, 5], estimator: cf, replications: 2000}
  cf_table5_n100: {null_model: gamma(2), alternative: gamma(3), n: 100, scale: [8, 10], estimator: cf, replications: 2000}
