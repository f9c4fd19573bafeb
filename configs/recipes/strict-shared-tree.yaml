# Shared-tree clustering as published: a split needs data from every speaker on
# both sides. It suits a few speakers with much speech each.
clustering:
  method: shared-tree
  shared_tree:
    cohorts: 0
    quorum: 1
    spectrum_factor: 1
