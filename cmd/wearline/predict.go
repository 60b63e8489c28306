package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"wearline/cmd/wearline/internal/history"
	"wearline/cmd/wearline/internal/report"
	"wearline/features"
	"wearline/models"
	"wearline/models/wiener"
)

func predictCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "predict FILE --signal COLUMN --threshold T",
		Short: "Estimate each unit's remaining life from a table, with no training",
		Long: "Run the agent's own tracker over a table, and print the last prognosis of each unit.\n" +
			"The file may be CSV, TSV or space-separated, and gzipped; - is standard input.",
		Example: "  wearline predict cells.csv --signal capacity_ah --threshold 80%",
		Args:    arguments("the file"),
	}
	read, asJSON := tableFlags(command), jsonFlag(command)
	signal := command.Flags().String("signal", "", "the `column` that shows wear (default: the only other column of numbers)")
	thresholdText := command.Flags().String("threshold", "", "the `level` of failure: a value (1.4, \"below 1.4\"), or relative to the healthy baseline (80%, 1.2x)")
	horizon := command.Flags().Float64("horizon", 0, "also give the chance of failing within this much more `age`")
	every := command.Flags().Bool("every", false, "print a prognosis for each row")
	command.RunE = action(func(command *cobra.Command, args []string) error {
		if *thresholdText == "" {
			return usagef("--threshold is needed: the level at which a unit has failed, such as 1.4, 80%% or 1.2x")
		}
		threshold, err := models.ParseThreshold(*thresholdText)
		if err != nil {
			return usageError{err}
		}
		if *horizon < 0 || !features.Usable(*horizon) {
			return usagef("--horizon is an amount of age, above zero")
		}
		return read(args[0], func(table *history.Table) error {
			column, err := signalColumn(table, *signal)
			if err != nil {
				return err
			}
			model := wiener.Model{Signal: table.Columns()[column], Threshold: &threshold, Horizon: *horizon}
			out := report.NewPrognoses(command.OutOrStdout(), *asJSON)
			err = history.Track(table, []int{column}, model, *every, out)
			return errors.Join(err, out.Flush())
		})
	})
	return command
}

func signalColumn(table *history.Table, name string) (int, error) {
	if name != "" {
		return table.Column(name)
	}
	candidates := table.Signals()
	if len(candidates) != 1 {
		return 0, usagef("--signal is needed: the columns are %s", strings.Join(table.Columns(), ", "))
	}
	return candidates[0], nil
}
