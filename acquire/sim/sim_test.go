package sim_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"wearline/acquire"
	"wearline/acquire/acquiretest"
	"wearline/acquire/sim"
)

func play(t *testing.T, asset string, seed uint64, channels ...string) (life float64, rows acquire.Block) {
	t.Helper()
	source, err := sim.New(sim.Config{Asset: asset, Seed: seed, Channels: channels})
	var sink acquiretest.Sink
	if err == nil {
		err = source.Run(t.Context(), &sink)
	}
	if err != nil {
		t.Fatal(err)
	}
	return source.Life(), sink.Rows()
}

func TestTheSeedDecidesEverything(t *testing.T) {
	life, rows := play(t, "battery", 1, "voltage")
	again, same := play(t, "battery", 1, "voltage")
	if other, _ := play(t, "battery", 2); life != again || other == life || !slices.Equal(rows.Values[0], same.Values[0]) || !slices.IsSorted(rows.Times) {
		t.Errorf("lives %g, %g and %g", life, again, other)
	}
}

func TestTheMotorTriplesItsVibrationAtItsTrueLife(t *testing.T) {
	life, rows := play(t, "motor", 3, "vibration")
	typicalRMS := func(hour int) float64 {
		var all []float64
		for burst := range slices.Chunk(rows.Values[0][(hour-2)*1024:(hour+3)*1024], 1024) {
			all = append(all, floats.Norm(burst, 2))
		}
		slices.Sort(all)
		return all[2]
	}
	if ratio := typicalRMS(int(life)) / typicalRMS(2); math.Abs(ratio-3) > 0.15 || slices.Max(rows.Values[0]) < 30 {
		t.Errorf("ratio %g, largest sample %g", ratio, slices.Max(rows.Values[0]))
	}
}

func TestUnknownNamesAreRefused(t *testing.T) {
	for _, config := range []sim.Config{{Asset: "pump"}, {Asset: "motor", Channels: []string{"vds"}}} {
		if _, err := sim.New(config); err == nil {
			t.Errorf("%+v was accepted", config)
		}
	}
}
