# Standard Mandarin, in phones named after pinyin. A nucleus includes its glides,
# v is ü, ii and iii are the vowels of zi and zhi, and r^ is the ending of erhua.
name: mandarin

phones:
  initial: b p m f d t n l g k h j q x zh ch sh r z c s y w
  nucleus: a o e i u v ii iii er ai ei ao ou ia ie iao iu ua uo uai ui va ve
  final: n^ ng^ r^

classes:
  Stop: b p d t g k
  UnaspiratedStop: b d g
  AspiratedStop: p t k
  Affricate: j q zh ch z c
  UnaspiratedAffricate: j zh z
  AspiratedAffricate: q ch c
  Unaspirated: b d g j zh z
  Aspirated: p t k q ch c
  Closure: b p d t g k j q zh ch z c
  Fricative: f h x sh s
  Sibilant: j q x zh ch sh z c s
  Voiceless: b p f d t g k h j q x zh ch sh z c s
  VoicedInitial: m n l r y w
  Voiced: m n l r y w n^ ng^ r^ a o e i u v ii iii er ai ei ao ou ia ie iao iu ua uo uai ui va ve
  Nasal: m n n^ ng^
  NasalInitial: m n
  NasalFinal: n^ ng^
  Liquid: l r
  Glide: y w
  Labial: b p m f w
  Alveolar: d t n l n^
  Dental: z c s
  Retroflex: zh ch sh r
  Palatal: j q x y
  Velar: g k h ng^
  Rhotic: r iii er r^
  Apical: ii iii
  Monophthong: a o e i u v ii iii
  Triphthong: iao iu uai ui
  High: i u v ii iii
  Open: a ai ao ia iao ua uai va
  Mid: o e er ei ou ie iu uo ui ve
  Rounded: w o u v ou iu ua uo uai ui va ve
  OnGlide: ia ie iao iu ua uo uai ui va ve
  StartsWithA: a ai ao
  StartsMid: o e er ei ou
  StartsWithI: y i ia ie iao iu
  StartsWithU: w u ua uo uai ui
  StartsWithV: v va ve
  EndsInA: a ia ua va
  EndsInE: e ie ve
  EndsInO: o uo
  EndsInI: y i v ai ei uai ui
  EndsInU: w u ao ou iao iu

tones:
  names: 1 2 3 4 5 # 5 is the neutral tone
  constancy: [1 5, 2, 3, 4]
  trend: [3 4 5, 1, 2]
  commands: ["++", "-+", "--", "+-", "00"]

# The tags of Universal Dependencies, less X.
parts-of-speech: ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB

script:
  unspaced: Han
  replace: {"lu:": lü, "nu:": nü}

spellings:
  # Pinyin.
  - romanised: true
    replace: {
      ü: v, ju: jv, qu: qv, xu: xv, yu: yv, jü: jv, qü: qv, xü: xv, yü: yv, lue: lve, nue: nve,
      ye: yie, zi: zɿ, ci: cɿ, si: sɿ, zhi: zhʅ, chi: chʅ, shi: shʅ, ri: rʅ, ɑ: a}
    initials: {
      b: b, p: p, m: m, f: f, d: d, t: t, n: n, l: l, g: g, k: k, h: h, j: j, q: q, x: x,
      zh: zh, ch: ch, sh: sh, r: r, z: z, c: c, s: s, y: y, w: w}
    nuclei: {
      a: a, o: o, e: e, i: i, u: u, v: v, ɿ: ii, ʅ: iii, er: er, ai: ai, ei: ei, ao: ao, ou: ou,
      ia: ia, ie: ie, iao: iao, iu: iu, io: iu, ua: ua, uo: uo, uai: uai, ui: ui, va: va, ve: ve}
    finals: {n: n^, ng: ng^, r: r^, nr: r^, ngr: ng^ r^}
    tones: {1: 1, 2: 2, 3: 3, 4: 4, 5: 5, 0: 5}
    marks: {"\u0304": 1, "\u0301": 2, "\u030c": 3, "\u0306": 3, "\u0300": 4}
    unmarked: 5
