package accelerated

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"

	"wearline/models"
)

// fixture is the prior of ovens at 50 °C, as the first version of the format has it.
func fixture(t testing.TB) (*Prior, []byte) {
	t.Helper()
	data, err := os.ReadFile("testdata/accelerated-1.json")
	if err != nil {
		t.Fatal(err)
	}
	prior, err := Parse(data)
	if err != nil {
		t.Fatal(err)
	}
	return prior, data
}

func inUse(age float64) float64 { return ovens().wear([]float64{50}, 0, age) }

func TestAStoredPriorGivesALifeAtTheFirstReading(t *testing.T) {
	prior, data := fixture(t)
	var written bytes.Buffer
	if err := prior.Write(&written); err != nil || !bytes.Equal(written.Bytes(), data) {
		t.Errorf("it is not written as it was read: %v", err)
	}
	for unit, perHour := range map[string]float64{"hours": 1, "days": 1.0 / 24} {
		model, _ := prior.For(unit, 0)
		tracker, _ := model.Track([]string{"drift"})
		if p := tracker.Prognosis(); p.RUL != nil {
			t.Error("it has a life with no reading")
		}
		tracker.Observe(observation(0, 0.03))
		if p := tracker.Prognosis(); p.State != models.OK || math.Abs(p.RUL.Median/perHour/prior.file.Life-1) > 0.1 || !mentions(p.Notes, "mostly by the accelerated test") {
			t.Errorf("in %s: %+v, %q", unit, p.RUL, p.Notes)
		}
	}
	if _, err := prior.For("cycles", 0); err == nil {
		t.Error("hours were taken for cycles")
	}
}

func TestADamagedPriorIsRefused(t *testing.T) {
	_, data := fixture(t)
	for _, c := range [][2]string{{`"curve":[`, `"curve":[0,`}, {`"curve":[-`, `"curve":[`}, {`"life":`, `"life":-`}, {`"spread":`, `"spread":-`}, {"above 5", "below 5"}, {"above 5", "5"}, {`"version":1`, `"version":2`}, {`"drift"`, `""`}} {
		if _, err := Parse([]byte(strings.Replace(string(data), c[0], c[1], 1))); err == nil {
			t.Errorf("%s was accepted", c[1])
		}
	}
}

func sound(t *testing.T, p models.Prognosis) {
	t.Helper()
	if _, err := json.Marshal(p); err != nil || p.RUL != nil && (p.RUL.Low < 0 || p.RUL.Low > p.RUL.Median || p.RUL.High != nil && *p.RUL.High < p.RUL.Median) {
		t.Fatalf("%+v with %+v: %v", p, p.RUL, err)
	}
}

func FuzzParse(f *testing.F) {
	_, data := fixture(f)
	f.Add(data, 1000.0, 0.5)
	f.Add(bytes.Replace(data, []byte("above 5"), []byte("0.8x"), 1), 1e-20, 1e25)
	f.Add(bytes.Replace(data, []byte(`"bend":0`), []byte(`"bend":-99`), 1), 1e40, -3.0)
	f.Fuzz(func(t *testing.T, data []byte, step, value float64) {
		prior, err := Parse(data)
		if err != nil {
			return
		}
		model, _ := prior.For("", 10)
		tracker, _ := model.Track([]string{prior.Signal()})
		for i := range 8 {
			tracker.Observe(observation(step*float64(i), 1+value*float64(i+i%3)))
			sound(t, tracker.Prognosis())
		}
	})
}

func TestARestoredTrackerGoesOnExactlyInBoundedMemory(t *testing.T) {
	prior, _ := fixture(t)
	whole, random := track(t, prior), seeded(1)
	var saved []byte
	for i := range 3000 {
		o := observation(float64(10*i), inUse(float64(10*i))+0.1*random.NormFloat64())
		if i > 50 && i%211 != 0 {
			whole.Observe(o)
			continue
		}
		restored := track(t, prior)
		saved, _ = whole.MarshalBinary()
		if err := restored.UnmarshalBinary(saved); err != nil {
			t.Fatal(err)
		}
		whole.Observe(o)
		if restored.Observe(o); !reflect.DeepEqual(whole.Prognosis(), restored.Prognosis()) {
			t.Fatalf("they differ at reading %d", i)
		}
	}
	if blocks := len(whole.(*tracker).state.Blocks); blocks != mostBlocks {
		t.Errorf("it keeps %d blocks", blocks)
	}
	if track(t, priorOf(t, quiet(), at(5, 60), 1)).UnmarshalBinary(saved) == nil || track(t, prior).UnmarshalBinary(saved[:len(saved)/2]) == nil {
		t.Error("it took the state of another model, or half of one")
	}
}

func TestWildReadingsDoNotMoveTheLife(t *testing.T) {
	prior, _ := fixture(t)
	for _, wild := range []float64{9999, -9999, math.NaN(), math.Inf(1)} {
		for _, place := range []int{0, 1, 2, 3, 20} {
			tracker, random := track(t, prior), seeded(place)
			for i := range 40 {
				age := 200 * float64(i)
				value := inUse(age) + 0.05*random.NormFloat64()
				if i == place {
					value = wild
				}
				tracker.Observe(observation(age, value))
				p := tracker.Prognosis()
				if sound(t, p); p.RUL != nil && math.Abs(math.Log((age+p.RUL.Median)/40200)) > 0.7 || p.RUL == nil && i > place+2 {
					t.Fatalf("%g at reading %d: at %d the life is %+v, %q", wild, place, i, p.RUL, p.Notes)
				}
			}
		}
	}
}

func TestAUnitThatIsNotAsTestedIsToldSo(t *testing.T) {
	prior, _ := fixture(t)
	follow := func(from, to float64, value func(age float64) float64) models.Tracker {
		tracker, random := track(t, prior), seeded(1)
		for _, age := range span(from, to, 100) {
			tracker.Observe(observation(age, value(age)+0.05*random.NormFloat64()))
		}
		return tracker
	}
	if p := follow(0, 30000, func(float64) float64 { return 0 }).Prognosis(); p.RUL != nil && p.RUL.Low < 1e5 || !mentions(p.Notes, "does not hold") {
		t.Errorf("one that does not wear has %+v, %q", p.RUL, p.Notes)
	}
	if p := follow(0, 50000, inUse).Prognosis(); p.State != models.Failed {
		t.Errorf("one past the threshold is %s", p.State)
	}
	if p := follow(20000, 30000, inUse).Prognosis(); !holds(&p.RUL.Low, p.RUL.High, 10200) {
		t.Errorf("one first seen at mid-life has %+v", p.RUL)
	}
	if p := follow(0, 10000, func(age float64) float64 { return inUse(age + 20000) }).Prognosis(); p.RUL == nil || p.RUL.Low > 10200 {
		t.Errorf("one that was worn at age 0 has %+v, %q", p.RUL, p.Notes)
	}
	serviced := follow(0, 10000, inUse)
	if serviced.Serviced(); serviced.Prognosis().RUL != nil || !mentions(serviced.Prognosis().Notes, "serviced") {
		t.Error("a serviced unit keeps the prior")
	}
}

func BenchmarkPrognosis(b *testing.B) {
	prior, _ := fixture(b)
	tracker, random := track(b, prior), seeded(1)
	for _, age := range span(0, 10000, 500) {
		tracker.Observe(observation(age, inUse(age)+0.1*random.NormFloat64()))
	}
	for b.Loop() {
		tracker.Prognosis()
	}
}
