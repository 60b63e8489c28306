package screening

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"wearline/models/internal/relevance"
	"wearline/models/internal/robust"
)

// The scales of time.
const (
	// Auto is Life if the records seem to end by wear, and otherwise Age.
	Auto = "auto"
	// Age compares the units at equal ages.
	Age = "age"
	// Life takes each unit to have failed at its last reading, and compares the units at equal shares of their lives. The
	// logarithm of the life is then one more score, which counts as much as all the others.
	Life = "life"
)

// endedByWear reports whether the records differ in length, and yet the long ones have worn hardly further than
// the short. By age, such curves could be compared only by drawing the short ones on far past their failure.
func (s *study) endedByWear() bool {
	const dense, unequal, slight = 10, 0.1, 0.25
	var counts, lengths, travels []float64
	for _, c := range s.curves {
		last := len(c.Times) - 1
		if travel := math.Abs(c.Values[last] - c.Values[0]); travel > 0 && c.Times[0] < 0.2*c.Times[last] {
			counts, lengths, travels = append(counts, float64(last+1)), append(lengths, math.Log(c.Times[last])), append(travels, math.Log(travel))
		}
	}
	if 10*len(counts) < 9*len(s.curves) || robust.Median(counts) < dense {
		return false
	}
	// Wear goes as this power of the length. It must be slight by two standard errors.
	variance, r := stat.Variance(lengths, nil), stat.Correlation(lengths, travels, nil)
	ratio := math.Sqrt(stat.Variance(travels, nil) / variance)
	power, doubt := r*ratio, ratio*math.Sqrt(max(1-r*r, 0)/float64(len(lengths)-2))
	return variance > unequal*unequal && power+2*doubt < slight && s.oneWay()
}

// oneWay reports whether nearly all the curves rise, or fall, as noise does not.
func (s *study) oneWay() bool {
	var rising int
	for _, c := range s.curves {
		if c.Values[len(c.Values)-1] > c.Values[0] {
			rising++
		}
	}
	return 10*min(rising, len(s.curves)-rising) <= len(s.curves)
}

// chooseScale puts the curves on their own lives, if that is wanted.
func (s *study) chooseScale() error {
	if s.result.Scale = Age; s.Scale == Age || s.Scale == Auto && (s.Until > 0 || !s.endedByWear()) {
		return nil
	}
	if s.result.Scale = Life; s.Scale == Auto {
		s.note("the records seem to end by wear, so each unit's last reading is taken as the end of its life; if they end for other reasons, use --scale age")
	}
	for i, c := range s.curves {
		life := floats.Max(c.Times)
		if life == 0 {
			return fmt.Errorf("unit %s has no life, since its readings are all at the first age: use --scale age", s.result.Units[i].Name)
		}
		floats.Scale(1/life, c.Times)
		s.logLives = append(s.logLives, math.Log(life))
	}
	if stat.StdDev(s.logLives, nil) < 1e-9 {
		return errors.New("every record ends at the same age, so they are not lives: use --scale age")
	}
	return nil
}

// addLives makes them the last score.
func (s *study) addLives() {
	if s.logLives == nil {
		return
	}
	mean, deviation := stat.MeanStdDev(s.logLives, nil)
	var lives relevance.Readings
	for _, value := range s.logLives {
		lives.Add((value-mean)/deviation, 0)
	}
	floats.Scale(0.5, s.weights)
	s.readings, s.weights = append(s.readings, lives), append(s.weights, 0.5)
}
