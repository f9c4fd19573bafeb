# A language without tones.
name: toki-pona
phones:
  initial: [p, t, k, s, m, n, l, j, w]
  nucleus: [a, e, i, o, u]
  final: [n^]
spellings:
  - romanised: true
    initials: {p: p, t: t, k: k, s: s, m: m, n: n, l: l, j: j, w: w}
    nuclei: {a: a, e: e, i: i, o: o, u: u}
    finals: {n: n^}
