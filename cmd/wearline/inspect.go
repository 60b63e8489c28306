package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"wearline/cmd/wearline/internal/report"
)

func inspectCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "inspect MODEL",
		Short: "Show what a model is, what it needs, how good it was, and which inputs matter",
		Args:  arguments("the model file"),
	}
	asJSON := jsonFlag(command)
	command.RunE = action(func(command *cobra.Command, args []string) error {
		file, err := loadModel(args[0])
		switch {
		case err != nil:
			return err
		case file.Study == nil:
			return report.Model(command.OutOrStdout(), file.Trained, *asJSON)
		case *asJSON:
			return file.Study.Write(command.OutOrStdout())
		}
		_, err = fmt.Fprintln(command.OutOrStdout(), file.Study)
		return err
	})
	return command
}
