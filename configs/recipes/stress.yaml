# The comparison of Moungsri, Koriyama and Kobayashi (2016): the HSMM, plain
# Gaussian process regression, and that with each projection of stress and each
# kernel, with and without the tone context. The HSMM gets each projection too.
sweep:
  backend: [hsmm, gpr]
  stress: [none, single, separated]
  gpr.stress_kernel: [same-tone, all-tone]
  gpr.tone_context: [true, false]
