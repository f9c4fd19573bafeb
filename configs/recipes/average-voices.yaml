# The steps to the baseline of Chomphan (2009): pooled and shared-tree
# clustering, each without and with speaker adaptive training.
sweep:
  clustering.method: [pooled, shared-tree]
  sat.rounds: [0, 3]
