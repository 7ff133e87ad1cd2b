replications: 40
scale: 3
n: 30
alpha: 0.25
code_file: wrong.py
experiments:
  coin: {tests: [ks, coin]}
  design: {design: global_noise, tests: ks}
