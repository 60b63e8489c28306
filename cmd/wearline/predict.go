package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"wearline/cmd/wearline/internal/history"
	"wearline/cmd/wearline/internal/report"
	"wearline/features"
	"wearline/models"
	"wearline/models/trained"
	"wearline/models/wiener"
)

// A predictor picks a table's columns, names them as features, and gives the model to run on them.
type predictor func(*history.Table) (columns []int, names []string, model models.Model, err error)

func predictCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "predict FILE (--model MODEL | --signal COLUMN --threshold T)",
		Short: "Estimate each unit's remaining life from a table",
		Long: "Run the agent's own tracker over a table, and print the last prognosis of each unit.\n" +
			"It takes a trained model, or else a signal and a threshold and no training.\n" +
			"The file may be CSV, TSV or space-separated, and gzipped, or an .xlsx workbook; - is standard input.",
		Example: "  wearline predict cells.csv --signal capacity_ah --threshold 80%\n" +
			"  wearline predict pumps.csv --model pump.model.json",
		Args: arguments("the file"),
	}
	read, asJSON, html := tableFlags(command), jsonFlag(command), reportFlag(command)
	modelPath := command.Flags().String("model", "", "a model `file` from wearline train")
	signal := command.Flags().String("signal", "", "the `column` that shows wear (default: the only other column of numbers)")
	threshold := command.Flags().String("threshold", "", "the `level` of failure: a value (1.4, \"below 1.4\"), or relative to the healthy baseline (80%, 1.2x)")
	horizon := command.Flags().Float64("horizon", 0, "also give the chance of failing within this much more `age`")
	every := command.Flags().Bool("every", false, "print a prognosis for each row")
	command.RunE = action(func(command *cobra.Command, args []string) (err error) {
		var choose predictor
		switch {
		case *horizon < 0 || !features.Usable(*horizon):
			err = usagef("--horizon is an amount of age, above zero")
		case *modelPath == "":
			choose, err = untrainedPredictor(*signal, *threshold, *horizon)
		default:
			choose, err = trainedPredictor(command, *modelPath, *horizon)
		}
		if err = errors.Join(err, html.check(args[0], *modelPath)); err != nil {
			return err
		}
		var courses report.Courses
		var follow func(models.Prognosis)
		if html.wanted() {
			follow = courses.Add
		}
		err = read(args[0], func(table *history.Table) error {
			columns, names, model, err := choose(table)
			if err != nil {
				return err
			}
			out := report.NewPrognoses(command.OutOrStdout(), *asJSON)
			err = history.Track(table, columns, names, model, *every, out, follow)
			return errors.Join(err, out.Flush())
		})
		if err != nil || !html.wanted() {
			return err
		}
		return html.write(courses.Page(), args[0])
	})
	return command
}

func untrainedPredictor(signal, thresholdText string, horizon float64) (predictor, error) {
	if thresholdText == "" {
		return nil, usagef("--threshold is needed, or else --model: the level at which a unit has failed, such as 1.4, 80%% or 1.2x")
	}
	threshold, err := models.ParseThreshold(thresholdText)
	if err != nil {
		return nil, usageError{err}
	}
	return func(table *history.Table) ([]int, []string, models.Model, error) {
		column, err := signalColumn(table, signal)
		if err != nil {
			return nil, nil, nil, err
		}
		name := table.Names([]int{column})[0]
		return []int{column}, []string{name}, wiener.Model{Signal: name, Threshold: &threshold, Horizon: horizon}, nil
	}, nil
}

func signalColumn(table *history.Table, name string) (int, error) {
	if name != "" {
		columns, err := table.Find([]string{name})
		if err != nil {
			return 0, err
		}
		return columns[0], nil
	}
	candidates := table.Signals()
	if len(candidates) != 1 {
		return 0, usagef("--signal is needed, or --wide if each column is a unit: the columns are %s", strings.Join(table.Columns(), ", "))
	}
	return candidates[0], nil
}

func trainedPredictor(command *cobra.Command, path string, horizon float64) (predictor, error) {
	model, err := loadModel(command, path)
	return func(table *history.Table) ([]int, []string, models.Model, error) {
		columns, err := modelColumns(table, model)
		if err != nil {
			return nil, nil, nil, err
		}
		use, err := model.For(trained.Use{AgeUnit: table.AgeUnit(), Horizon: horizon})
		if err != nil {
			err = fmt.Errorf("%s: %w: name the right column with --time", table.Name(), err)
		}
		return columns, model.Summary().Inputs, use, err
	}, err
}
