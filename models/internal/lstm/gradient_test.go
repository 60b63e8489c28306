package lstm

import (
	"math"
	"math/rand/v2"
	"testing"

	"wearline/models/internal/kernels"
	"wearline/models/internal/method"
)

// onEachPath runs a test on the portable kernels, and on the assembly if this processor has it.
func onEachPath(run func(name string)) {
	have := kernels.Accelerated
	defer func() { kernels.Accelerated = have }()
	kernels.Accelerated = false
	run("portable")
	if kernels.Accelerated = have; have {
		run("assembly")
	}
}

// plainOutput is Kim's Eq. 3.4 for one sequence, in float64 with the true activations, and shares no code with a
// pass. It also returns the weights that follow the network's.
func plainOutput(w, sequence []float64, mask func(layer, cell int) float64) (output float64, rest []float64) {
	logistic := func(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
	for l := range depth {
		width := len(sequence) / window
		var outputs []float64
		var hidden, state [cells]float64
		for step := range window {
			var sums [gates]float64
			for i, x := range append(append(append([]float64{}, sequence[step*width:][:width]...), hidden[:]...), 1) {
				for g, weight := range w[i*gates:][:gates] {
					sums[g] += x * weight
				}
			}
			for j := range cells {
				state[j] = logistic(sums[cells+j])*state[j] + logistic(sums[j])*math.Tanh(sums[3*cells+j])
				hidden[j] = mask(l, j) * logistic(sums[2*cells+j]) * math.Tanh(state[j])
			}
			outputs = append(outputs, hidden[:]...)
		}
		sequence, w = outputs, w[(width+cells+1)*gates:]
	}
	output = w[cells]
	for j, x := range sequence[(window-1)*cells:] {
		output += w[j] * x
	}
	return output, w[cells+1:]
}

// plainLoss is that of one example, under a cap of 1.
func plainLoss(output, truth float64, v []float64) float64 {
	off, logVariance := math.Log((math.Log(1+math.Exp(output/2))+floor)/(truth+floor)), v[15]
	if truth == 1 && off > 0 {
		off = 0
	}
	for h := range 5 {
		logVariance += math.Exp(v[3*h+2]) / (1 + math.Exp(-v[3*h]-math.Exp(v[3*h+1])*truth))
	}
	return off*off/math.Exp(logVariance)/2 + logVariance/2
}

func widen(values []float32) (wide []float64) {
	for _, v := range values {
		wide = append(wide, float64(v))
	}
	return wide
}

// slope is the central difference of f in one of the values.
func slope(f func() float64, value *float64) float64 {
	const step = 1e-5
	defer func(was float64) { *value = was }(*value)
	*value += step
	above := f()
	*value -= 2 * step
	return (above - f()) / (2 * step)
}

func TestGradientsAgreeWithFiniteDifferences(t *testing.T) {
	const width = 8
	onEachPath(func(path string) {
		random := rand.New(rand.NewPCG(1, 2))
		tr := newTrainer(method.Frame{Cap: 1}, width, rand.NewPCG(1, 1))
		for i := range tr.weights {
			tr.weights[i] += float32(0.1 * random.NormFloat64())
		}
		tr.weights[weightCount(width)-1] = 1 // so that some scores are above the cap
		examples := make([]example, group)
		for i := range examples {
			for range window * width {
				examples[i].sequence = append(examples[i].sequence, float32(random.NormFloat64()))
			}
			examples[i].rul = min(1.5*random.Float64(), 1)
		}
		tr.addGradient(examples)

		w, worst := widen(tr.weights), 0.0
		maskOf := func(row int) func(int, int) float64 {
			return func(l, j int) float64 { return float64(tr.pass.traces[l].mask[row*cells+j]) }
		}
		loss := func() (sum float64) {
			for row, x := range examples {
				output, v := plainOutput(w, widen(x.sequence), maskOf(row))
				sum += plainLoss(output, x.rul, v)
			}
			return sum
		}
		compare := func(part string, i int, got float32, want float64) {
			off := math.Abs(float64(got)-want) / (math.Abs(want) + 1e-3)
			if worst = max(worst, off); !(off < 2e-3) {
				t.Errorf("%s: the gradient by %s %d is %g, and the difference gives %g", path, part, i, got, want)
			}
		}
		// A weight of each gate in each part of each layer, and then some of the head and of the variance network.
		var chosen []int
		at := 0
		for _, rows := range []int{width, cells, 1, cells, cells, 1} {
			for gate := range 4 {
				chosen = append(chosen, at+random.IntN(rows)*gates+gate*cells+random.IntN(cells))
			}
			at += rows * gates
		}
		for _, i := range append(chosen, at, at+cells, len(w)-4, len(w)-3, len(w)-2, len(w)-1) {
			compare("weight", i, tr.gradient[i], slope(loss, &w[i]))
		}

		// The drivers come from the gradient by the inputs.
		n, _ := tr.parts(tr.weights)
		single, byInputs, sequence := newPass(1), make([]float32, window*width), widen(examples[0].sequence)
		single.load(0, examples[0].sequence)
		single.drop(nil)
		single.transpose(n)
		single.forward(n)
		single.backward(n, ones[:1], nil, byInputs)
		for i := 0; i < len(sequence); i += 7 {
			compare("input", i, byInputs[i], slope(func() float64 {
				output, _ := plainOutput(w, sequence, func(int, int) float64 { return 1 })
				return output
			}, &sequence[i]))
		}
		t.Logf("%s: the worst relative difference is %.1e", path, worst)
	})
}
