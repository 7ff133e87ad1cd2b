name: new
code_file: mgf.py
tests: [mgf(0.5), mgf(2), mgf(8), cvm]
scale: 5
n: [100, 200, 400]
replications: 500
labels:
  mgf: '$M_{n,\gamma}$'
  halfnormal: half-normal
  gamma: '$\Gamma$'
documents: [numbers.tex.j2]
experiments:
  size:
    alpha: [0.05, 0.1]
    across: alpha
  power:
    alternative: [halfnormal, gamma(2)]
    plot: [n, mgf]
