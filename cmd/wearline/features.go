package main

import (
	"errors"

	"github.com/spf13/cobra"

	"wearline/cmd/wearline/internal/history"
	"wearline/cmd/wearline/internal/report"
)

func featuresCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "features FILE --window N",
		Short: "Turn waveforms into the eleven time-domain features",
		Long: "Print CSV with a row for each window of N rows: the unit, the time of the window's last row, and\n" +
			"<column>.<feature> for mean, std, rms, root_amplitude, kurtosis, skewness, peak, crest, margin,\n" +
			"shape and impulse. A feature that would divide by zero is left empty.",
		Example: "  wearline features bearing.csv.gz --window 2560 --signal h_g,v_g",
		Args:    arguments("the file"),
	}
	read, asJSON := tableFlags(command), jsonFlag(command)
	window := command.Flags().Int("window", 0, "the number of `rows` in a window")
	signals := command.Flags().StringSlice("signal", nil, "the `columns` to use (default: all other columns of numbers)")
	command.RunE = action(func(command *cobra.Command, args []string) error {
		if *window < 1 {
			return usagef("--window is needed: the number of rows in a window, 1 or more")
		}
		return read(args[0], func(table *history.Table) error {
			columns, err := signalColumns(table, args[0], *signals)
			if err != nil {
				return err
			}
			out := report.NewFeatures(command.OutOrStdout(), *asJSON, table.Labels())
			left, err := history.Windows(table, columns, *window, out)
			if left > 0 && err == nil {
				command.PrintErrf("warning: %d rows at the end of a unit did not fill a window, and were left out\n", left)
			}
			return errors.Join(err, out.Flush())
		})
	})
	return command
}
