package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/input"
)

const corpusHelp = "the `folder` with a subfolder per speaker, or a CSV or TSV manifest; either may be at s3://bucket/…"

// sourceFlags name a command's input.
type sourceFlags struct{ input.Sources }

func (f *sourceFlags) registerSet(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.Set, "set", nil, "change one setting of the recipe, as `key=value`; may be repeated")
}

func (f *sourceFlags) registerCorpus(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Corpus, "corpus", "", corpusHelp)
	require(cmd, "corpus")
}

func (f *sourceFlags) registerReference(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Reference, "reference", "", "time the phones of an untimed test corpus with this `model`")
}

// registerContexts adds the flags that say whether a corpus has labels or transcripts.
func (f *sourceFlags) registerContexts(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Questions, "questions", "",
		"for a corpus with full-context labels: the HTS question `file` (.hed) that fits them")
	flags.StringVar(&f.Language, "language", "", "for a corpus with transcripts: its language, "+
		"as a profile's `file` or one of "+strings.Join(configs.LanguageNames(), ", "))
	flags.StringVar(&f.Lexicon, "lexicon", "", "the `file` of pronunciations, for transcripts that are not phonetic")
}

// registerLexicon adds the --lexicon of a command that takes a model.
func (f *sourceFlags) registerLexicon(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Lexicon, "lexicon", "", "add the pronunciations in this `file` to the model's")
}

func require(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
}
