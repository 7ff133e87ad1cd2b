# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# The paper's six tables with ten times its replications, and with further tests.
seed: 2022
replications: 10000
tests: [cf, cf_combined, omnibus, ks, cvm, ad]

experiments:
  table1: {null_model: exponential}
  table2: {null_model: exponential, alternative: halfnormal}
  table3: {null_model: gamma(2)}
  table4: {null_model: gamma(2), alternative: exponential}
  table5: {null_model: gamma(2), alternative: gamma(3)}
  table6: {null_model: gamma(2), alternative: gamma(0.5)}
