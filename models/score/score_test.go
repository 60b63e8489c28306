package score_test

import (
	"math"
	"testing"

	"wearline/models"
	"wearline/models/score"
)

func TestScoresByHand(t *testing.T) {
	within := func(median, low, high float64) *models.RUL {
		return &models.RUL{Median: median, Low: low, High: &high, Level: 0.9}
	}
	s := score.Of([]score.Unit{
		{Life: 200, Points: []score.Point{
			{Truth: 150, RUL: within(125, 100, 125), Scored: true}, // exact, at the cap
			{Truth: 100, RUL: within(60, 50, 70)},                  // ends the horizon
			{Truth: 50, RUL: within(60, 55, 70), Scored: true},     // 10 late, and failed early
			{Truth: 20, RUL: &models.RUL{Median: 7, Level: 0.9}, Scored: true},
		}},
		{Life: 100, Points: []score.Point{{Truth: 30, Scored: true}}},
	}, 125)
	for name, pair := range map[string][2]float64{
		"rmse":         {s.RMSE, math.Sqrt((100 + 169 + 10000) / 4.0)},
		"nasa":         {*s.NASAScore, 2*(math.E-1) + math.Exp(10) - 1},
		"life error":   {s.LifeError, (10.0/200 + 13.0/200 + 1) / 4},
		"alpha-lambda": {s.AlphaLambda, 0.5},
		"horizon":      {s.PrognosticHorizon, 25},
		"missing":      {s.Missing, 0.25},
		"coverage":     {*s.Coverage, 0.5},
		"early":        {*s.FailedEarly, 0.25},
		"width":        {*s.MeanWidth, 20},
		"unbounded":    {*s.Unbounded, 0.25},
	} {
		if math.Abs(pair[0]-pair[1]) > 1e-9 {
			t.Errorf("%s is %g, want %g", name, pair[0], pair[1])
		}
	}
}

func TestAGuessHasNoIntervalAndAHugeScoreIsNone(t *testing.T) {
	s := score.Of([]score.Unit{{Life: 1e5, Points: []score.Point{{Truth: 1, RUL: &models.RUL{Median: 9e4}, Scored: true}}}}, 0)
	if s.Coverage != nil || s.MeanWidth != nil || s.NASAScore != nil || s.Points != 1 {
		t.Errorf("%+v", s)
	}
}
