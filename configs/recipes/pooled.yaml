# Cluster all speakers' statistics together, as HTS does.
clustering:
  method: pooled
