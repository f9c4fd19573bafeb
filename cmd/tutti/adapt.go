package main

import (
	"github.com/spf13/cobra"
)

func adaptCommand() *cobra.Command {
	var f trainFlags
	cmd := &cobra.Command{
		Use:   "adapt MODEL --corpus CORPUS --out FOLDER",
		Short: "Turn an average voice into a new speaker's, from a few sentences",
		Long: `Turn an average voice into that of a new speaker, from a few sentences.
With several speakers each gets a folder, FOLDER/SPEAKER, and --test scores each
voice on that speaker's own sentences.

--set adapt.method chooses how:

  csmaplr-map  CSMAPLR, then MAP (the default)
  csmaplr      constrained MLLR with a structural prior
  cmllr        constrained MLLR
  mllr         MLLR of the means
  shift        one shift of all the means`,
		Example: "  tutti adapt average/model.tutti --corpus sentences --out adapted",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			f.Model = args[0]
			return f.makeVoice(cmd.Context())
		},
	}
	f.register(cmd)
	f.registerLexicon(cmd)
	f.registerCorpora(cmd)
	f.registerPublish(cmd)
	return cmd
}
