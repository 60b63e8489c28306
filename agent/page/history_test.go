package page

import (
	"slices"
	"testing"

	"wearline/models"
	"wearline/sync/message"
)

func TestAHistoryIsBoundedEvenAndKeepsItsOutliers(t *testing.T) {
	h := NewHistory(100)
	observe := func(count int) {
		for i := range count {
			h.Add(message.Record{Prognosis: &models.Prognosis{Age: float64(i), Feature: "x", Outlier: i%1000 == 777, Features: map[string]float64{"x": float64(2 * i)}}})
		}
	}
	observe(50)
	h.Add(message.Record{Event: &message.Event{Event: message.Replaced}})
	observe(10_000)
	outliers := slices.DeleteFunc(slices.Clone(h.Points), func(p Point) bool { return !p.Outlier })
	if last := h.Points[len(h.Points)-1]; len(h.Points) > 101 || len(outliers) != 10 || len(h.Events) != 1 || h.Points[0].Age != 0 || last.Age != 9999 || *last.Value != 2*9999 {
		t.Errorf("%d points, %d outliers, up to %+v", len(h.Points), len(outliers), last)
	}
	for i, p := range h.Points[1:] {
		if p.Age-h.Points[i].Age > 400 {
			t.Errorf("%g follows %g", p.Age, h.Points[i].Age)
		}
	}
}
