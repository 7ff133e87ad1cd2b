# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The estimator that the paper describes, from four starting points, beside our exact fit. The cells
# are the 36 with a rate that differs at 10,000 replications, and every third of the other 108.
code_file: quasi_newton.py
compare_with_paper: true
replications: 500

experiments:
  table1: &table1
    null_model: exponential
    alternative: null_model
    estimator: [least_squares(1), three_moments(1), ones(1), searched(1)]
    cells:
      - {scale: 0.5, n: [100, 300, 500]}
      - {scale: 1, n: [100, 200]}
      - {scale: 3, n: [100, 500]}
      - {scale: 5, n: [300]}
      - {scale: 8, n: [200]}
      - {scale: 10, n: [100, 500]}
  table2: &table2
    null_model: exponential
    alternative: halfnormal
    estimator: [least_squares(1), three_moments(1), ones(1), searched(1)]
    cells:
      - {scale: 0.5, n: [100, 500]}
      - {scale: 1, n: [100, 200, 500]}
      - {scale: 3, n: [100, 300]}
      - {scale: 5, n: [100, 300]}
      - {scale: 8, n: [100, 300]}
      - {scale: 10, n: [200]}
  table3: &table3
    null_model: gamma(2)
    alternative: null_model
    estimator: [least_squares(2), three_moments(2), ones(2), searched(2)]
    cells:
      - {scale: 0.5, n: [100, 200, 300, 500]}
      - {scale: 1, n: [100, 200]}
      - {scale: 3, n: [100, 500]}
      - {scale: 5, n: [300]}
      - {scale: 8, n: [200, 300]}
      - {scale: 10, n: [200]}
  table4: &table4
    null_model: gamma(2)
    alternative: exponential
    estimator: [least_squares(2), three_moments(2), ones(2), searched(2)]
    cells:
      - {scale: 0.5, n: [100, 500]}
      - {scale: 1, n: [100, 200, 300]}
      - {scale: 3, n: [200]}
      - {scale: 5, n: [100, 500]}
      - {scale: 8, n: [300]}
      - {scale: 10, n: [200]}
  table5: &table5
    null_model: gamma(2)
    alternative: gamma(3)
    estimator: [least_squares(2), three_moments(2), ones(2), searched(2)]
    cells:
      - {scale: 0.5, n: [100, 200, 300, 500]}
      - {scale: 1, n: [100, 500]}
      - {scale: 3, n: [300]}
      - {scale: 5, n: [100, 300]}
      - {scale: 8, n: [100, 200, 300]}
      - {scale: 10, n: [100, 200, 300, 500]}
  table6: &table6
    null_model: gamma(2)
    alternative: gamma(0.5)
    estimator: [least_squares(2), three_moments(2), ones(2), searched(2)]
    cells:
      - {scale: 0.5, n: [100, 200]}
      - {scale: 1, n: [100, 200, 300]}
      - {scale: 3, n: [200, 500]}
      - {scale: 5, n: [200]}
      - {scale: 8, n: [100, 500]}
      - {scale: 10, n: [300]}

  exact_table1: {<<: *table1, estimator: ml, replications: 10000, shard_size: 10000}
  exact_table2: {<<: *table2, estimator: ml, replications: 10000, shard_size: 10000}
  exact_table3: {<<: *table3, estimator: ml, replications: 10000, shard_size: 10000}
  exact_table4: {<<: *table4, estimator: ml, replications: 10000, shard_size: 10000}
  exact_table5: {<<: *table5, estimator: ml, replications: 10000, shard_size: 10000}
  exact_table6: {<<: *table6, estimator: ml, replications: 10000, shard_size: 10000}
