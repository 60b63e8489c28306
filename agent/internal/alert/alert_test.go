package alert

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"wearline/models"
)

func lives() int {
	if *full {
		return 200
	}
	return 25
}

func percent(count int) float64 { return 100 * float64(count) / float64(lives()) }

func TestAccuracyOfWarnings(t *testing.T) {
	const lead, planned, unplanned = 50, 1, 10
	for _, f := range families {
		var warned, early, again, sudden int
		var ahead []float64
		var cost, used, whole float64
		for seed := range lives() {
			all := prognoses(t, f.life(uint64(1000+seed)))
			life, ages := float64(len(all)), raised(Settings{On: true, Lead: lead, RateChange: true}, all)
			// A warning counts only if it has stood from then on.
			if a := ages[models.LeadTimeAlert]; len(a) > 0 {
				ahead, again = append(ahead, life-a[len(a)-1]), again+min(len(a)-1, 1)
				if life-a[len(a)-1] >= lead {
					warned++
				}
			}
			if slices.ContainsFunc(slices.Concat(ages[models.LeadTimeAlert], ages[models.RateChangeAlert], ages[models.FailureAlert]), func(age float64) bool { return age < life/2 }) {
				early++
			}
			sudden += min(len(ages[models.RateChangeAlert]), 1)
			due := slices.IndexFunc(all, func(p models.Prognosis) bool {
				advice := advise(&p, planned, unplanned)
				return advice != nil && advice.ReplaceIn <= 1
			})
			if whole += life; due < 0 {
				cost, used = cost+unplanned, used+life
			} else {
				cost, used = cost+planned, used+all[due].Age
			}
		}
		slices.Sort(ahead)
		overForesight := cost / used / (planned * float64(lives()) / whole)
		show(t, "| %s | %.1f %% | %.1f %% | %.0f | %.1f %% | %.1f %% | %.2f |", f.name, percent(warned), percent(early), ahead[len(ahead)/2], percent(again), percent(sudden), overForesight)
		if percent(warned) < 92 || percent(early) > 12 || percent(again) > 12 || overForesight > 3 {
			t.Errorf("%s: that is poor", f.name)
		}
	}
}

func TestAccuracyOfASuddenChange(t *testing.T) {
	for _, factor := range []float64{5, 10} {
		var health []float64
		for seed := range lives() {
			knee := 0.3 + 0.3*float64(seed)/float64(lives())
			f := family{"", func(share float64) float64 { return share + (factor-1)*max(share-knee, 0) }, 0.03, 0.02}
			all := prognoses(t, f.life(uint64(1000+seed)))
			if ages := raised(Settings{On: true, RateChange: true}, all)[models.RateChangeAlert]; len(ages) > 0 {
				health = append(health, 1-*all[int(ages[0])-1].Health-knee)
			}
		}
		if slices.Sort(health); percent(len(health)) < 60 || health[0] < 0 {
			t.Fatalf("%g times: it is noticed after %v of the health", factor, health)
		}
		show(t, "| %g times | %.1f %% | %.2f |", factor, percent(len(health)), health[len(health)/2])
	}
}

func TestAlertsDoNotFollowTheNoise(t *testing.T) {
	var w Watch
	var told []string
	settings, age, random := Settings{On: true, Lead: 100, SensorFaults: true}, 1000.0, rand.New(rand.NewPCG(1, 1))
	judge := func(count int, state models.State, low float64) {
		for range count {
			age++
			p := models.Prognosis{Age: age, State: state, RUL: &models.RUL{Low: low * (0.6 + 0.8*random.Float64()), Median: 400}}
			for _, change := range w.Judge(settings, &p, state != models.Unknown) {
				told = append(told, fmt.Sprint(change.Kind, " ", change.Active))
			}
		}
	}
	judge(50, models.OK, 500)
	judge(2, models.OK, 10)
	judge(50, models.OK, 500)
	judge(500, models.OK, 130)
	for range 5 {
		judge(1, models.Unknown, 0)
		judge(2, models.OK, 130)
	}
	judge(50, models.OK, 1000)
	judge(5, models.OK, 10)
	judge(5, models.Failed, 0)
	w.Renew("it was replaced")
	judge(1, models.Learning, 1000)
	if want := "[lead_time true sensor_fault true sensor_fault false lead_time false lead_time true failed true lead_time false failed false]"; fmt.Sprint(told) != want {
		t.Errorf("got %v", told)
	}
}

func TestAdviceIsTheMinimumOfTheCost(t *testing.T) {
	law := distuv.LogNormal{Mu: math.Log(200), Sigma: 0.3}
	p := &models.Prognosis{Age: 500, RUL: &models.RUL{Low: law.Quantile(0.05), Median: 200, High: new(law.Quantile(0.95))}}
	for _, unplanned := range []float64{1.5, 10, 100} {
		best, least, used := 0.0, math.Inf(1), p.Age
		for wait := 0.01; wait < 1000; wait += 0.01 {
			if used += 0.01 * law.Survival(wait); (1+(unplanned-1)*law.CDF(wait))/used < least {
				best, least = wait, (1+(unplanned-1)*law.CDF(wait))/used
			}
		}
		saving := 1 - least/(unplanned/(p.Age+law.Mean()))
		if got := advise(p, 1, unplanned); math.Abs(got.ReplaceIn/best-1) > 0.025 || math.Abs(got.Saving-saving) > 0.002 || math.Abs(got.Risk-law.CDF(got.ReplaceIn)) > 1e-9 {
			t.Errorf("%g: got %+v, want %g and %g", unplanned, got, best, saving)
		}
	}
	if p.RUL.Cap = 200; advise(p, 1, 10) != nil {
		t.Error("there is advice on a life that the model cannot see")
	}
}

func TestAnotherWeakestCellIsNoSuddenWear(t *testing.T) {
	var all []models.Prognosis
	for i := range 100 {
		// The second cell began lower, and so has a lower threshold.
		health, lower := 1-float64(i)/200, 0.08*float64(i/60)
		all = append(all, models.Prognosis{Age: float64(i + 1), State: models.OK, Health: &health, Signal: new(1.6 + 0.4*health - lower), Threshold: new(1.6 - lower), Pack: &models.Pack{}})
	}
	if ages := raised(Settings{On: true, RateChange: true}, all); len(ages) > 0 {
		t.Errorf("got %v", ages)
	}
}
