package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"wearline/cmd/wearline/internal/history"
	"wearline/cmd/wearline/internal/report"
	"wearline/models"
	"wearline/models/modelfile"
	"wearline/models/trained"
	"wearline/sync/archive"
	"wearline/sync/fleet"
	"wearline/sync/signed"
)

// A learner is one run of fleet learn.
type learner struct {
	*pushFlags
	training                    *trainingFlags
	archive                     *string
	name, current, output, kind string
	assets, excluded            []string
	covariates                  covariateFlags
	ship                        bool
}

func learnCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "learn",
		Short: "Train on the collected lives, compare with the model in force, and push the result if it is better",
		Long: "Lives that have ended come from their life records, and running ones count as censored. The model in force is\n" +
			"--current, or the one pushed as --name, or else each asset's untrained tracker. The two are compared on the\n" +
			"failures that neither was trained on. A model that is no better is not pushed, and that is no error.",
		Example: "  wearline fleet learn --assets 'pump-*' -o pump.model.json\n" +
			"  wearline fleet learn --broker tls://broker.example --key fleet.key --group pumps --name pump --push --wait 2m",
		Args: arguments(),
	}
	l := &learner{pushFlags: addPushFlags(command).addCanary(), training: addMethodFlags(command), archive: archiveFlag(command)}
	flags := command.Flags()
	flags.StringVar(&l.name, "name", "", "what assets call the model")
	flags.StringVar(&l.current, "current", "", "the `file` of the model in force, if it was not pushed")
	flags.StringVarP(&l.output, "output", "o", "", "also write the new model to this `file`, better or not")
	flags.StringVar(&l.kind, "kind", "", "only the assets of this `kind`")
	flags.StringSliceVar(&l.assets, "assets", nil, "only the assets that match these `patterns`, such as pump-* or site-7/*")
	flags.StringSliceVar(&l.excluded, "exclude", nil, "leave out those that match these `patterns`, as after a failure that was recorded by mistake")
	flags.StringSliceVar(&l.covariates.names, "covariate", nil, "the assets' `covariates` to learn from (default: those of the model in force)")
	l.covariates.addCategorical(command)
	flags.BoolVar(&l.ship, "push", false, "push the new model if it is better")
	command.RunE = action(func(*cobra.Command, []string) error { return l.run() })
	return command
}

func (l *learner) run() error {
	if err := l.check(); err != nil {
		return err
	}
	inForce, err := l.inForce()
	if err != nil {
		return err
	}
	if inForce.Trained != nil && !l.command.Flags().Changed("covariate") {
		summary := inForce.Trained.Summary()
		l.covariates.names, l.covariates.categorical = summary.Covariates, append(l.covariates.categorical, summary.Categorical...)
	}
	lives, err := l.lives()
	if err != nil {
		return err
	}
	options, err := l.options(lives, inForce.Trained)
	if err != nil {
		return err
	}
	bar := report.NewProgress(l.command.ErrOrStderr(), "Training and comparing", isTerminal(l.command.ErrOrStderr()))
	options.Progress = func(done float64) { bar.Show(done / 5) }
	model, err := trained.Train(lives.Fleet, options)
	outcome := report.Learned{Lives: lives.Tally, InForce: "the untrained method"}
	if options.Progress = func(done float64) { bar.Show(0.2 + 0.8*done) }; err == nil {
		outcome.Comparison, err = l.compare(lives, options, inForce, &outcome)
	}
	if bar.Close(); err == nil && l.output != "" {
		err = writeWhole(l.output, model)
	}
	if err != nil {
		return err
	}
	outcome.Model, outcome.Pushing = model.Checksum()[:12], l.ship && outcome.Better
	if err := report.Learning(l.command.OutOrStdout(), outcome, *l.asJSON); err != nil || !outcome.Pushing {
		return err
	}
	packed, err := modelfile.File{Trained: model}.Packed()
	if err != nil {
		return err
	}
	return l.push(signed.Model, l.name, l.send(packed))
}

// check finds mistakes before the time is spent on training.
func (l *learner) check() error {
	for _, pattern := range slices.Concat(l.assets, l.excluded) {
		if _, err := path.Match(pattern, ""); err != nil {
			return usagef("%q is not a pattern", pattern)
		}
	}
	if l.output != "" {
		if err := checkOutput(l.output, *l.archive); err != nil {
			return err
		}
	}
	if !l.ship {
		return nil
	}
	_, _, err := l.signer(signed.Model, l.name)
	_, brokerErr := l.broker.config()
	return cmp.Or(err, brokerErr)
}

func (l *learner) lives() (history.Lives, error) {
	a, err := archive.Read(*l.archive)
	if err != nil {
		return history.Lives{}, err
	}
	all, leftOut, err := a.Lives(func(gateway, asset string) bool {
		matches := func(pattern string) bool {
			byName, _ := path.Match(pattern, asset)
			byPlace, _ := path.Match(pattern, gateway+"/"+asset)
			return byName || byPlace
		}
		return (l.assets == nil || slices.ContainsFunc(l.assets, matches)) && !slices.ContainsFunc(l.excluded, matches)
	})
	if err != nil {
		return history.Lives{}, err
	}
	all, lacking := history.Having(all, l.covariates.names)
	if lacking > 0 {
		l.command.PrintErrf("warning: %d lives are left out, since their assets do not have the covariates %s\n", lacking, strings.Join(l.covariates.names, ", "))
	}
	lives, err := history.Collected(all, l.kind, l.training.signals)
	if lives.LeftOut += leftOut; err != nil {
		return lives, fmt.Errorf("%s: %w", *l.archive, err)
	}
	if shared := lives.Shared(); len(l.covariates.names) == 0 && shared != nil {
		l.command.PrintErrf("The lives have covariates: to learn from them too, add --covariate %q\n", strings.Join(shared, ","))
	}
	lives.Covariates, err = l.covariates.describe(l.covariates.names)
	return lives, err
}

// inForce returns the model that the gateways have, or the zero file if they have none.
func (l *learner) inForce() (file modelfile.File, err error) {
	if l.current != "" {
		return loadModel(l.current)
	}
	if l.name == "" {
		return file, nil
	}
	address, err := l.address(signed.Model, l.name)
	if err != nil {
		return file, fmt.Errorf("to find the model that was pushed as %s, %w", l.name, err)
	}
	err = l.broker.manage(func(ctx context.Context, manager *fleet.Manager) error {
		payload, err := manager.InForce(ctx, address)
		if err == nil && len(payload) > 0 {
			file, err = modelfile.Read(bytes.NewReader(payload))
		}
		if err != nil {
			return fmt.Errorf("the model in force: %w; name its file with --current", err)
		}
		return nil
	})
	return file, err
}

// options keeps to the cap and the threshold of the model in force, unless told otherwise.
func (l *learner) options(lives history.Lives, inForce *trained.Model) (trained.Options, error) {
	signal := ""
	if len(l.training.signals) > 0 {
		signal = l.training.signals[0]
	}
	if inForce != nil {
		summary, flags := inForce.Summary(), l.command.Flags()
		pace, _, err := models.Pace(summary.AgeUnit, lives.AgeUnit)
		if err != nil {
			return trained.Options{}, err
		}
		if !flags.Changed("cap") {
			l.training.options.Cap = summary.Cap / pace
		}
		if !flags.Changed("threshold") && summary.Failure != nil {
			l.training.threshold, signal = summary.Failure.Threshold, summary.Failure.Signal
		}
	}
	options, err := l.training.check()
	options.Signal = cmp.Or(signal, lives.Signal)
	return options, err
}

func (l *learner) compare(lives history.Lives, options trained.Options, inForce modelfile.File, outcome *report.Learned) (trained.Comparison, error) {
	if inForce == (modelfile.File{}) {
		return trained.Compare(lives.Fleet, options, nil, lives.Untrained)
	}
	outcome.InForce = inForce.Checksum()[:12]
	rivals := make([]models.Model, len(lives.Units))
	for i, u := range lives.Units {
		var err error
		if rivals[i], _, err = inForce.For(trained.Use{AgeUnit: lives.AgeUnit, Covariates: u.Covariates}); err != nil {
			return trained.Comparison{}, err
		}
	}
	return trained.Compare(lives.Fleet, options, inForce.Trained, func(unit int) models.Model { return rivals[unit] })
}
