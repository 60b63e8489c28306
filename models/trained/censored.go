package trained

import (
	"wearline/models/internal/healthindex"
	"wearline/models/internal/method"
	"wearline/models/internal/survival"
	"wearline/models/internal/wienerprior"
)

// completeLives moves the end of each censored unit on by an estimate of the life that it had
// left, so that every method can learn from it. The estimate follows the unit's own wear to the
// level of failure: that of the threshold's signal, or else of a health index. If no input shows
// wear plainly, it is the median of a log-normal law fitted to all the lives and bounds.
func completeLives(set *method.Set) {
	if len(set.Failed()) == len(set.Units) {
		return
	}
	var spans []survival.Sample
	for _, u := range set.Units {
		spans = append(spans, survival.Sample{Value: u.Span(), Censored: u.Censored})
	}
	law := survival.FitLogNormal(spans)

	bounded := *set
	bounded.Bounds, bounded.Cap = true, 0
	fitWear := healthindex.Fit
	if set.Signal >= 0 {
		fitWear = wienerprior.Fit
	}
	wear, unsuited := fitWear(&bounded)
	for i := range set.Units {
		u := &set.Units[i]
		if !u.Censored {
			continue
		}
		birth := u.Rows[0].Age
		end := birth + survival.Outlasting(law, u.Span(), 0.5)
		if unsuited == nil {
			e := wear.Start(bounded.Frame)
			for k := range u.Rows {
				e.Observe(&u.Rows[k])
			}
			const unheardOf = 0.002
			end = min(u.Last().Age+e.Estimate(u.Last()).RUL, birth+survival.Outlasting(law, u.Span(), unheardOf))
		}
		u.End = max(end, u.End+u.Last().Step)
	}
}
