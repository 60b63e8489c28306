package main

import (
	"github.com/spf13/cobra"

	"wearline/cmd/wearline/internal/report"
	"wearline/models/trained"
)

func inspectCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "inspect MODEL",
		Short: "Show what a model is, what it needs, how good it was, and which inputs matter",
		Args:  arguments("the model file"),
	}
	asJSON := jsonFlag(command)
	command.RunE = action(func(command *cobra.Command, args []string) error {
		model, err := trained.Load(args[0])
		if err != nil {
			return err
		}
		return report.Model(command.OutOrStdout(), model, *asJSON)
	})
	return command
}
