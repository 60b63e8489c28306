package covariate

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"wearline/features"
	"wearline/models"
	"wearline/models/internal/method"
)

// fleetOf takes columns such as "load: 1 2 3". Unit u ends at age 100 + 10u², where its signal is 5 + u.
func fleetOf(columns ...string) models.Fleet {
	fleet := models.Fleet{Names: []string{"wear"}}
	for _, column := range columns {
		name, values, _ := strings.Cut(column, ":")
		fleet.Covariates = append(fleet.Covariates, models.Covariate{Name: name, Categorical: name == "lot"})
		for u, value := range strings.Fields(values) {
			if end := float64(100 + 10*u*u); u == len(fleet.Units) {
				rows := []features.Observation{{Age: 7, Values: []float64{1}}, {Age: end, Values: []float64{float64(5 + u)}}}
				fleet.Units = append(fleet.Units, models.History{Name: fmt.Sprint("u", u), Observations: rows, End: end, Covariates: models.Covariates{}})
			}
			fleet.Units[u].Covariates[name] = value
		}
	}
	return fleet
}

func TestNumbersAreStandardisedAndCategoriesMarked(t *testing.T) {
	s, constant, err := Learn(fleetOf("load: 1 3 1 3 1 3", "lot: 7 7 8 8 9 9", "site: a a a a a a"))
	var c method.Checker
	if s.Check(&c); err != nil || c.Err != nil || fmt.Sprint(constant, s.Terms()) != "[site] [{load 0} {lot=8 1} {lot=9 1}]" {
		t.Fatalf("got %v, %v, %v, %v", s, constant, err, c.Err)
	}
	unit := models.Covariates{"LOAD": " 4", "lot": "9.0", "colour": "red"}
	if terms, err := s.Encode(unit); err != nil || !floats.Equal(terms, []float64{2, 0, 1}) {
		t.Errorf("got %v, %v", terms, err)
	}
	if names, by := s.Outside(unit); len(names) != 1 || math.Abs(by-0.5) > 1e-12 {
		t.Errorf("%v is outside by %g", names, by)
	}
	for want, values := range map[string]models.Covariates{
		"the covariate load is missing":                    {"lot": "7"},
		`"6", a category that no unit in training had`:     {"load": "1", "lot": "6"},
		`"heavy", but in training it was a number`:         {"load": "heavy", "lot": "7"},
		`"NaN", but in training it was a number`:           {"load": "NaN", "lot": "7"},
		"2000, too far from the 1 to 3 of training to say": {"load": "2000", "lot": "7"},
	} {
		if _, err := s.Encode(values); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAFleetThatCannotTellTheEffectsIsRefused(t *testing.T) {
	for want, columns := range map[string][]string{
		"too few units":                         {"a: 1 2 4", "b: 3 1 2"},
		"collinear: c follows from a and b":     {"a: 1 2 4 1 0 3", "b: 3 1 2 2 0 0", "c: 4 3 6 3 0 3"},
		"collinear: size follows from kind":     {"kind: x x y y z z", "size: 1 1 2 2 7 7"},
		`unit u2: load is "n/a", but for most`:  {"load: 1 2 n/a 4 2"},
		"unit u3: the covariate b is missing":   {"a: 1 2 4 1", "b: 3 1 2"},
		"as many categories as there are units": {"serial: a b c d e"},
		"cycles is each unit's last age":        {"cycles: 100 110 140 190 260.5"},
		"final is each unit's last wear":        {"final: 5 6 7 8 9"},
	} {
		if _, _, err := Learn(fleetOf(columns...)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
