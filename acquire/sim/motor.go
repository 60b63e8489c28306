package sim

import "math"

// motorHour emits a tenth of a second of a 50 Hz motor whose bearing wears until
// the vibration is three times what it was.
func motorHour(r *run, age float64) float64 {
	const (
		rate       = 10240.0
		healthyRMS = 0.3 // g
		shaftHz    = 30
		ringHz     = 2900
		ringTime   = 0.0008
		impactGap  = 128 // samples between the balls' impacts on the defect
	)
	wear := r.wearAt(age)
	rms := healthyRMS * (1 + 2*wear) * (1 + r.noise(0.01))
	// The mean square is shared by the shaft's tone, noise and the ringing impacts.
	ringing := 0.6 * min(max(wear, 0), 1)
	tone := rms * math.Sqrt(2*0.7*(1-ringing))
	hiss := rms * math.Sqrt(0.3*(1-ringing))
	impact := rms * math.Sqrt(ringing*4*impactGap/rate/ringTime)
	knock := r.spike(0.02, 40)

	for i := range burst {
		t, sinceImpact := float64(i)/rate, float64(i%impactGap)/rate
		vibration := tone*math.Sin(2*math.Pi*shaftHz*t) + r.noise(hiss) +
			impact*math.Exp(-sinceImpact/ringTime)*math.Sin(2*math.Pi*ringHz*sinceImpact)
		if i == burst/2 {
			vibration += knock
		}
		phase := func(k, amperes float64) float64 {
			return amperes*math.Sqrt2*math.Sin(2*math.Pi*(50*t-k/3)) + r.noise(0.05)
		}
		r.emit(age+t/3600, vibration, phase(0, 8+0.4*wear), phase(1, 8), phase(2, 8-0.2*wear))
	}
	return age + 1
}
