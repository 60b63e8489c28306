package lstm

import (
	"math"
	"math/rand/v2"
)

const (
	varianceNeurons = 5
	varianceWeights = 3*varianceNeurons + 1
)

// A variance is the network from a remaining life y to the log of the variance about it (Kim, 3.3.2.2):
//
//	ζ(y) = v₀ + Σ exp(vₕ)·sigmoid(bₕ + exp(uₕ)·y)
//
// It holds b, u and v for each neuron, and then v₀. Whatever they are, ζ rises with y.
type variance []float32

// start gives each neuron its own scale, since a log variance rises fastest near failure.
func (v variance) start() {
	for h := range varianceNeurons {
		v[3*h], v[3*h+1], v[3*h+2] = -0.5, 3-0.8*float32(h), -1
	}
	v[3*varianceNeurons] = -3
}

// logAt returns ζ(y).
func (v variance) logAt(y float64) float64 {
	sum := float64(v[3*varianceNeurons])
	for h := range varianceNeurons {
		height, _, level := v.neuron(h, y)
		sum += height * level
	}
	return sum
}

// A miss is how far a score was off, at some score.
type miss struct{ at, off float64 }

// addGradient adds to sums that of off²·exp(−ζ)/2 + ζ/2, and returns exp(−ζ).
func (v variance) addGradient(sums variance, m miss) (precision float64) {
	precision = math.Exp(-v.logAt(m.at))
	scale := (1 - m.off*m.off*precision) / 2
	sums[3*varianceNeurons] += float32(scale)
	for h := range varianceNeurons {
		height, slope, level := v.neuron(h, m.at)
		term := scale * height * level
		sums[3*h] += float32(term * (1 - level))
		sums[3*h+1] += float32(term * (1 - level) * slope * m.at)
		sums[3*h+2] += float32(term)
	}
	return precision
}

// fitVariance learns from misses on units that were held out. The one that is trained with a network
// only weighs its examples: it has seen no other units, and with few of them it is far too sure.
func fitVariance(misses []miss) weights {
	const steps = 800
	d, random := newDescent(varianceWeights), rand.New(rand.NewPCG(1, 1))
	v, squares := variance(d.weights), 1e-6
	v.start()
	for _, m := range misses {
		squares += m.off * m.off / float64(len(misses))
	}
	v[3*varianceNeurons] = float32(math.Log(squares)) - 2
	for range steps {
		for range batch {
			v.addGradient(variance(d.gradient), misses[random.IntN(len(misses))])
		}
		d.step(steps)
	}
	return d.average.rounded()
}

func (v variance) neuron(h int, y float64) (height, slope, level float64) {
	slope = math.Exp(float64(v[3*h+1]))
	return math.Exp(float64(v[3*h+2])), slope, sigmoid(float64(v[3*h]) + slope*y)
}

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
