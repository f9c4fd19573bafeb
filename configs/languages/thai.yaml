# Standard Thai, in the symbols of the TSynC corpus: z is the glottal stop,
# v is ɯ, q is ɤ, x is ɛ and @ is ɔ. Long vowels are doubled, and finals end in ^.
name: thai

phones:
  initial: p t c k z ph th ch kh b d m n ng f s h r l w j
    pr phr tr thr kr khr pl phl kl khl kw khw br bl fr fl dr
  nucleus: i ii v vv u uu e ee q qq o oo x xx a aa @ @@ ia iia va vva ua uua
  final: p^ t^ k^ m^ n^ ng^ w^ j^ f^ l^ s^ ch^
  silent: z^ # TSynC writes it where a syllable has no final
  needs-initial: true

classes:
  Stop: p t c k z ph th ch kh b d pr phr tr thr kr khr pl phl kl khl kw khw br bl dr p^ t^ k^
  Unaspirated: p t c k z pr tr kr pl kl kw
  Aspirated: ph th ch kh phr thr khr phl khl khw
  VoicedStop: b d br bl dr
  Affricate: c ch ch^
  Fricative: f s h fr fl f^ s^
  Sibilant: c ch s s^ ch^
  Nasal: m n ng m^ n^ ng^
  Liquid: r l l^
  Glide: w j w^ j^
  Sonorant: m n ng r l w j m^ n^ ng^ w^ j^ l^
  SonorantInitial: m n ng r l w j
  VoicedInitial: b d m n ng r l w j br bl dr
  Voiceless: p t c k z ph th ch kh f s h pr phr tr thr kr khr pl phl kl khl kw khw fr fl p^ t^ k^ f^ s^ ch^
  Voiced: b d m n ng r l w j br bl dr m^ n^ ng^ w^ j^ l^
    i ii v vv u uu e ee q qq o oo x xx a aa @ @@ ia iia va vva ua uua
  Labial: p ph b m f w pr phr pl phl br bl fr fl p^ m^ w^ f^
  Alveolar: t th d n s r l tr thr dr t^ n^ l^ s^
  Palatal: c ch j j^ ch^
  Velar: k kh ng kr khr kl khl kw khw k^ ng^
  Glottal: z h
  Cluster: pr phr tr thr kr khr pl phl kl khl kw khw br bl fr fl dr
  EndsInR: r pr phr tr thr kr khr br fr dr
  EndsInL: l pl phl kl khl bl fl l^
  EndsInW: w kw khw w^
  StopFinal: p^ t^ k^
  NasalFinal: m^ n^ ng^
  GlideFinal: w^ j^
  LiveFinal: m^ n^ ng^ w^ j^ l^
  DeadFinal: p^ t^ k^ f^ s^ ch^
  Short: i v u e q o x a @ ia va ua
  Long: ii vv uu ee qq oo xx aa @@ iia vva uua
  Diphthong: ia iia va vva ua uua
  Front: i ii e ee x xx ia iia
  Central: v vv q qq a aa va vva
  Back: u uu o oo @ @@ ua uua
  High: i ii v vv u uu
  StartsHigh: i ii v vv u uu ia iia va vva ua uua
  Mid: e ee q qq o oo
  Low: x xx a aa @ @@
  EndsInA: a aa ia iia va vva ua uua
  VowelI: i ii
  VowelV: v vv
  VowelU: u uu
  VowelE: e ee
  VowelQ: q qq
  VowelO: o oo
  VowelX: x xx
  VowelA: a aa
  Vowel@: "@ @@"

tones:
  names: 0 1 2 3 4 # mid, low, falling, high, rising
  constancy: [0 1 3, 2, 4]
  trend: [0 1 2, 3, 4]
  commands: ["00", "--", "+-", "0+", "-+"]

# The tags of the ORCHID corpus.
parts-of-speech: NPRP NCNM NONM NLBL NCMN NTTL PPRS PDMN PNTR PREL VACT VSTA VATT
  XVBM XVAM XVMM XVBB XVAE DDAN DDAC DDBQ DDAQ DIAC DIBQ DIAQ DCNM DONM
  ADVN ADVI ADVP ADVS CNIT CLTV CMTR CFQC CVBL JCRG JCMP JSBR RPRE INT
  FIXN FIXV EAFF EITT NEG PUNC

script:
  unspaced: Thai
  joins-next: เ แ โ ใ ไ ั
  joins-previous: ะ า ำ ๅ
  letters: ก ข ฃ ค ฅ ฆ ง จ ฉ ช ซ ฌ ญ ฎ ฏ ฐ ฑ ฒ ณ ด ต ถ ท ธ น บ ป ผ ฝ พ ฟ ภ ม ย ร ฤ ล ฦ ว ศ ษ ส ห ฬ อ ฮ
  repeat: ๆ
  silent: ฯ
  replace:
    "\u0e4d\u0e32": "\u0e33" # sara am in two pieces, and with a tone mark out of order
    "\u0e4d\u0e48\u0e32": "\u0e48\u0e33"
    "\u0e4d\u0e49\u0e32": "\u0e49\u0e33"
    "\u0e4d\u0e4a\u0e32": "\u0e4a\u0e33"
    "\u0e4d\u0e4b\u0e32": "\u0e4b\u0e33"
    "\u0e4d\u0e32\u0e48": "\u0e48\u0e33"
    "\u0e4d\u0e32\u0e49": "\u0e49\u0e33"
    "\u0e4d\u0e32\u0e4a": "\u0e4a\u0e33"
    "\u0e4d\u0e32\u0e4b": "\u0e4b\u0e33"
    "\u0e40\u0e40": "\u0e41" # sara ae typed as sara e twice
    " ๆ": ๆ
    ฯลฯ: และอื่นๆ
    ˆ: ^ # as it comes when copied from a paper

spellings:
  # IPA, as the Montreal Forced Aligner and PyThaiNLP write it.
  - replace: {t͡ɕ: tɕ}
    # PyThaiNLP has c for both affricates, and only จ spells the plain one.
    unless-word-has: {จ: {c: tɕʰ}}
    initials: {
      p: p, t: t, tɕ: c, c: c, k: k, ʔ: z, pʰ: ph, tʰ: th, tɕʰ: ch, kʰ: kh, b: b, d: d,
      m: m, n: n, ŋ: ng, f: f, s: s, h: h, r: r, l: l, w: w, j: j,
      p r: pr, pʰ r: phr, t r: tr, tʰ r: thr, k r: kr, kʰ r: khr,
      p l: pl, pʰ l: phl, k l: kl, kʰ l: khl, k w: kw, kʰ w: khw,
      b r: br, b l: bl, f r: fr, f l: fl, d r: dr}
    nuclei: {
      i: i, iː: ii, ɯ: v, ɯː: vv, u: u, uː: uu, e: e, eː: ee, ɤ: q, ɤː: qq, o: o, oː: oo,
      ɛ: x, ɛː: xx, a: a, aː: aa, ɔ: "@", ɔː: "@@",
      ia: iia, i a̯: iia, iː a: iia, ɯa: vva, ɯ a̯: vva, ɯː a: vva, ua: uua, u a̯: uua, uː a: uua,
      i a: ia, ɯ a: va, u a: ua}
    finals: {
      p̚: p^, t̚: t^, k̚: k^, p: p^, t: t^, k: k^, m: m^, n: n^, ŋ: ng^, w: w^, j: j^,
      f: f^, l: l^, s: s^, tɕʰ: ch^, j s: j^ s^, n s: n^ s^, ʔ: z^}
    tones: {˧: 0, ˨˩: 1, ˥˩: 2, ˦˥: 3, ˩˩˦: 4, 0: 0, 1: 1, 2: 2, 3: 3, 4: 4}
    unmarked: 0
