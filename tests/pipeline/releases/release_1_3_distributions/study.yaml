code_file: mine.py
replications: 20
scale: 3
n: 40
experiments:
  names: {null_model: halfnormal, alternative: [uniform, laplace/exponential], tests: cvm}
  rivals: {alternative: [weibull(2), weibull(5), lognormal(0.5)], tests: [lr, cvm]}
  student: {null_model: t(5)/exponential, tests: [cf_general, ad], lambda: 2}
