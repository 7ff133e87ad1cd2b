replications: 40
scale: 3
n: 40
alpha: 0.25
code_file: mine.py
experiments:
  decision: {tests: [ks, decision], seed: 7}
  panel: {design: panel(4), design_known: [false, true], tests: cvm}
