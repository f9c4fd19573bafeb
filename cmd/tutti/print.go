package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/output"
)

func registerJSON(cmd *cobra.Command, what string) {
	cmd.Flags().BoolVar(&process.json, "json", false, "print "+what+" as JSON")
}

// text writes a result for people to read.
type text func(io.Writer) error

func line(format string, args ...any) text {
	return func(w io.Writer) error {
		_, err := fmt.Fprintf(w, format+"\n", args...)
		return err
	}
}

// answer prints what a command was asked for.
func answer(result any, plain text) error {
	if !process.json {
		return plain(process.results)
	}
	data, err := output.JSON(result)
	if err == nil {
		_, err = process.results.Write(data)
	}
	return err
}

// confirm is answer for a command that writes files or changes a store, whose text --quiet drops.
func confirm(result any, plain text) error {
	if process.quiet && !process.json {
		return nil
	}
	return answer(result, plain)
}
