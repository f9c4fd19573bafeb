# The eight styles of Chomphan (2012): four structures of tree, each without and
# with questions about tone.
sweep:
  clustering.structure: [single, simple, constancy, trend]
  clustering.tone_questions: [false, true]
