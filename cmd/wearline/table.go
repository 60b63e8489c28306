package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"wearline/cmd/wearline/internal/history"
)

// shownProblems is how many skipped rows and values are named one by one.
const shownProblems = 10

// tableFlags adds --unit and --time, and returns a function that opens a table,
// hands it to read, and reports what had to be skipped.
func tableFlags(command *cobra.Command) func(path string, read func(*history.Table) error) error {
	var columns history.Columns
	command.Flags().StringVar(&columns.Unit, "unit", "", "the `column` that names the unit, or none (default: guessed from the header)")
	command.Flags().StringVar(&columns.Time, "time", "", "the `column` of age or dates, or none (default: guessed from the header)")
	return func(path string, read func(*history.Table) error) error {
		table, err := history.Open(path, columns)
		if err != nil {
			return err
		}
		problems := 0
		table.OnProblem = func(problem error) {
			if problems++; problems <= shownProblems {
				command.PrintErrln("warning:", problem)
			}
		}
		err = errors.Join(read(table), table.Close())
		if problems > shownProblems {
			command.PrintErrf("warning: and %d more, %d in all\n", problems-shownProblems, problems)
		}
		return err
	}
}

// signalColumns returns the columns named, or else all that hold numbers.
func signalColumns(table *history.Table, path string, names []string) ([]int, error) {
	if len(names) > 0 {
		return table.Find(names)
	}
	if columns := table.Signals(); columns != nil {
		return columns, nil
	}
	return nil, fmt.Errorf("%s: no column holds a signal: name one with --signal", path)
}
