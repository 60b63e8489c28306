package main

import (
	"cmp"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"wearline/cmd/wearline/internal/history"
	"wearline/cmd/wearline/internal/report"
	"wearline/features"
	"wearline/models"
	"wearline/models/accelerated"
	"wearline/models/modelfile"
	"wearline/models/trained"
	"wearline/models/wiener"
)

// A predictor says what to run on a table.
type predictor func(*history.Table) (history.Tracking, error)

func predictCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "predict FILE (--model MODEL | --signal COLUMN --threshold T)",
		Short: "Estimate each unit's remaining life from a table",
		Long: "Run the agent's own tracker over a table, and print the last prognosis of each unit.\n" +
			"It takes a trained model, or else a signal and a threshold and no training.\n" +
			"The file may be CSV, TSV or space-separated, and gzipped, or an .xlsx workbook; - is standard input.\n" +
			"With no FILE, a model that was trained with covariates gives the life of each new unit in --covariates.",
		Example: "  wearline predict cells.csv --signal capacity_ah --threshold 80%\n" +
			"  wearline predict pumps.csv --model pump.model.json\n" +
			"  wearline predict --model cell.model.json --covariates new-cells.csv",
	}
	read, asJSON, html := tableFlags(command), jsonFlag(command), reportFlag(command)
	modelPath := command.Flags().String("model", "", "a model `file` from wearline train or study accelerated")
	signal := command.Flags().String("signal", "", "the `column` that shows wear (default: the only other column of numbers)")
	threshold := command.Flags().String("threshold", "", "the `level` of failure: a value (1.4, \"below 1.4\"), or relative to the healthy baseline (80%, 1.2x)")
	horizon := command.Flags().Float64("horizon", 0, "also give the chance of failing within this much more `age`")
	every := command.Flags().Bool("every", false, "print a prognosis for each row")
	covariates := addCovariateFile(command)
	share := command.Flags().Bool("share", false, "let the units learn from each other's rows, as on a gateway, if the model can")
	command.Args = func(command *cobra.Command, args []string) error {
		if len(args) == 0 && *modelPath != "" && covariates.path != "" {
			return nil
		}
		return arguments("the file")(command, args)
	}
	command.RunE = action(func(command *cobra.Command, args []string) (err error) {
		var choose predictor
		f := forecaster{covariates: covariates, use: trained.Use{Horizon: *horizon}}
		if *share {
			f.use.Peers = &trained.Peers{}
		}
		if len(args) == 0 {
			args = []string{""}
		}
		switch {
		case *horizon < 0 || !features.Usable(*horizon):
			err = usagef("--horizon is an amount of age, above zero")
		case *modelPath == "" && (covariates.path != "" || *share):
			err = usagef("--covariates and --share need --model: train one with covariates")
		case *modelPath == "":
			choose, err = untrainedPredictor(*signal, *threshold, *horizon)
		default:
			var file modelfile.File
			file, err = loadModel(*modelPath)
			if prior, isPrior := file.Study.(*accelerated.Prior); isPrior {
				choose, err = priorPredictor(command, prior, *signal, *horizon)
			} else if err == nil {
				f.model, err = trainedModel(command, file, *modelPath)
				choose = func(table *history.Table) (history.Tracking, error) { return f.tracking(table, args[0]) }
			}
		}
		if err = errors.Join(err, html.check(args[0], *modelPath, covariates.path)); err != nil {
			return err
		}
		var courses report.Courses
		var follow func(models.Prognosis)
		if html.wanted() {
			follow = courses.Add
		}
		out := report.NewPrognoses(command.OutOrStdout(), *asJSON)
		if args[0] == "" && covariates.path != "" {
			err = f.foretell(out, follow)
		} else {
			err = read(args[0], func(table *history.Table) error {
				tracking, err := choose(table)
				if err != nil {
					return err
				}
				err = history.Track(table, tracking, *every, out, follow)
				return errors.Join(err, out.Flush())
			})
		}
		if err != nil || !html.wanted() {
			return err
		}
		return html.write(courses.Page(), cmp.Or(args[0], covariates.path))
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
	return func(table *history.Table) (history.Tracking, error) {
		column, err := signalColumn(table, signal)
		if err != nil {
			return history.Tracking{}, err
		}
		names := table.Names([]int{column})
		model := wiener.Model{Signal: names[0], Threshold: &threshold, Horizon: horizon}
		return history.Tracking{Columns: []int{column}, Names: names, Start: func(string) (models.Tracker, error) { return model.Track(names) }}, nil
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
