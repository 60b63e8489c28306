package trained_test

import (
	"math"
	"slices"
	"testing"

	"wearline/features"
	"wearline/models/internal/modeltest"
	"wearline/models/trained"
)

func TestAutoTriesLSTMOnlyOnRequest(t *testing.T) {
	tried := func(model *trained.Model) bool {
		return slices.ContainsFunc(model.Summary().Validation, func(trial trained.Trial) bool { return trial.Method == "lstm" })
	}
	var shares []float64
	with := train(t, plant{}.fleet(3, 1), trained.Options{With: []string{"lstm"}, Progress: func(done float64) { shares = append(shares, done) }})
	if tried(modelOf(t, trained.Auto)) || !tried(with) {
		t.Errorf("on request it tried %+v", with.Summary().Validation)
	}
	if len(shares) < 40 || !slices.IsSorted(shares) || shares[len(shares)-1] != 1 {
		t.Errorf("its progress was %v", shares)
	}
}

func TestUncertaintyIsInTheUnitOfAgeAndGoesWithTheEstimate(t *testing.T) {
	model := modelOf(t, "lstm")
	names, rows := testUnit(plant{})
	aged := func(factor float64) []features.Observation {
		return changed(rows[:85], func(_ int, o *features.Observation) { o.Age *= factor })
	}
	inMinutes, err := model.For(trained.Use{AgeUnit: "minutes"})
	modeltest.Must(t, err)
	p := follow(t, model, names, aged(1)).Prognosis()
	hours, minutes := p.Uncertainty, follow(t, inMinutes, names, aged(60)).Prognosis().Uncertainty
	if hours.Method != "lstm" || math.Abs(minutes.Model/hours.Model-60) > 0.1 || math.Abs(minutes.Data/hours.Data-60) > 0.1 {
		t.Errorf("%+v in hours, and %+v in minutes", hours, minutes)
	}
	failed, unknown := p, p
	failed.MarkFailed()
	unknown.MarkUnknown("silent")
	if overworn := follow(t, model, names, aged(1.0/6)).Prognosis(); overworn.Uncertainty != nil || failed.Uncertainty != nil || unknown.Uncertainty != nil {
		t.Error("it is given for an estimate that was set aside")
	}
}
