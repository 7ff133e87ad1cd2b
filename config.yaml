# yaml-language-server: $schema=workflow/schemas/config.schema.json
# The study of Meintanis and Papadimitriou (2022). docs/settings.md describes every setting.
name: paper
seed: 2022                     # determines all random numbers
replications: 1000
alpha: 0.05
scale: [0.5, 1, 3, 5, 8, 10]   # theta, or sigma_u for the half-normal; sigma_v is 1
n: [100, 200, 300, 500]
lambda: [0.5, 1, 2, 3, 4, 5]
tests: [cf, ks, cvm]

experiments:                   # one table each; without an alternative it shows the size
  table1: {null_model: exponential}
  table2: {null_model: exponential, alternative: halfnormal}
  table3: {null_model: gamma(2)}
  table4: {null_model: gamma(2), alternative: exponential}
  table5: {null_model: gamma(2), alternative: gamma(3)}
  table6: {null_model: gamma(2), alternative: gamma(0.5)}
