name: cantonese
phones:
  initial: b p m f d t n l g k ng h gw kw w z c s j
  nucleus: aa a e i o u oe eo yu m_ ng_
  final: i^ u^ m^ n^ ng^ p^ t^ k^
classes:
  Nasal: m n ng m_ ng_ m^ n^ ng^
  StopFinal: p^ t^ k^
tones:
  names: 1 2 3 4 5 6
  constancy: [1 3 6, 2, 4, 5]
script:
  unspaced: Han
spellings:
  - romanised: true # Jyutping
    initials: {b: b, p: p, m: m, f: f, d: d, t: t, n: n, l: l, g: g, k: k,
      ng: ng, h: h, gw: gw, kw: kw, w: w, z: z, c: c, s: s, j: j}
    nuclei: {aa: aa, a: a, e: e, i: i, o: o, u: u, oe: oe, eo: eo, yu: yu, m: m_, ng: ng_}
    finals: {i: i^, u: u^, m: m^, n: n^, ng: ng^, p: p^, t: t^, k: k^}
    tones: {1: 1, 2: 2, 3: 3, 4: 4, 5: 5, 6: 6}
