package features

import (
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func TestTheTransformIsGonums(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var table twiddles
	for count := 4; count <= mostCaptured/2; count *= 2 {
		parts, signal, got := make([]float64, 2*count), make([]complex128, count), make([]complex128, count)
		for i := range signal {
			parts[2*i], parts[2*i+1] = random.NormFloat64(), random.NormFloat64()
			signal[i] = complex(parts[2*i], parts[2*i+1])
		}
		table.extend(count)
		table.transform(got, parts)
		for i, want := range fourier.NewCmplxFFT(count).Coefficients(nil, signal) {
			if !(cmplx.Abs(got[i]-want) < 1e-11) {
				t.Fatalf("bin %d of %d: got %v, want %v", i, count, got[i], want)
			}
		}
	}
}
