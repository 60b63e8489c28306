package sim

import "math"

// batteryCycle emits a discharge, a rest, a charge and a rest of a lithium-ion cell
// that fades to 80 % of 2.5 Ah. One discharge in four stops part of the way down,
// and the others at 3 V.
func batteryCycle(r *run, age float64) float64 {
	const (
		step                 = 30.0 / 3600 // hours
		cutoff, full         = 3.0, 4.2
		load, charge, topped = 2.0, 1.5, 0.05 // amperes
	)
	wear := r.wearAt(age)
	capacity := 2.5 * (1 - 0.2*wear) * (1 + r.noise(0.002))
	ohms := 0.05 * (1 + 0.5*wear)
	// openCircuit reaches the cutoff under load at a depth of 1.
	openCircuit := func() float64 {
		knee := 3.5 - cutoff - load*ohms
		return full - 0.7*r.depth - knee*math.Pow(max(r.depth, 0), 14)
	}
	// flow emits a sample at a current out of the cell, and returns the true voltage.
	flow := func(amperes float64) float64 {
		r.hours += step
		r.depth += amperes * step / capacity
		volts := openCircuit() - amperes*ohms
		r.emit(r.hours, volts+r.noise(0.002)+r.spike(0.001, -1.5), -amperes+r.noise(0.004)+r.spike(0.001, -30),
			25+3*amperes*amperes*max(r.depth, 0)+r.noise(0.1))
		return volts
	}
	rest := func() {
		for range 10 {
			flow(0)
		}
	}

	stop, start := math.Inf(1), r.depth
	if r.Float64() < 0.25 && age > 0 {
		stop = 0.45 + 0.4*r.Float64()
	}
	rest()
	for volts := full; volts > cutoff && r.depth < stop; {
		volts = flow(load)
	}
	drawn := min(r.depth-start, 1)
	rest()
	for amperes := charge; amperes > topped; amperes = min(charge, (full-openCircuit())/ohms) {
		flow(-amperes)
	}
	return age + drawn
}
