package score_test

import (
	"fmt"

	"wearline/models"
	"wearline/models/score"
)

func Example() {
	// A unit that lasted 200 cycles, predicted when it had 100 and then 20 left.
	unit := score.Unit{Life: 200, Points: []score.Point{
		{Truth: 100, RUL: &models.RUL{Median: 108, Low: 80, High: new(140.0), Level: 0.9}, Scored: true},
		{Truth: 20, RUL: &models.RUL{Median: 26, Low: 22, High: new(31.0), Level: 0.9}, Scored: true},
	}}
	scores := score.Of([]score.Unit{unit}, 0)
	fmt.Printf("RMSE %.1f, coverage %.0f %%\n", scores.RMSE, 100**scores.Coverage)
	// Output: RMSE 7.1, coverage 50 %
}
