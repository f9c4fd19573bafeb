# The three systems of Chomphan (2009): a baseline of tone-separated trees,
# shared-tree clustering and adaptive training, then with phrase-intonation
# features, and with tone-geometrical ones too.
clustering:
  method: shared-tree
  structure: simple
sat:
  rounds: 3
sweep:
  tonal_features: [none, pi, pi+tg]
