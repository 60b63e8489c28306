package kernels

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// onEachPath runs a test on the portable path, and on the assembly if this processor has it.
func onEachPath(run func(name string)) {
	defer func() { Accelerated = haveAssembly }()
	Accelerated = false
	run("portable")
	if Accelerated = haveAssembly; Accelerated {
		run("assembly")
	}
}

func normals(random *rand.Rand, count int, deviation float64) []float32 {
	values := make([]float32, count)
	for i := range values {
		values[i] = float32(deviation * random.NormFloat64())
	}
	return values
}

func near(a, b []float32, within float64) bool {
	return slices.EqualFunc(a, b, func(x, y float32) bool { return math.Abs(float64(x-y)) <= within })
}

func TestProductsOfEveryShapeAreThePlainSums(t *testing.T) {
	onEachPath(func(path string) {
		random := rand.New(rand.NewPCG(1, 1))
		for range 300 {
			m, n, k := 1+random.IntN(22), 8*(1+random.IntN(8)), 1+random.IntN(40)
			// What follows c must be left alone.
			a, b, want := normals(random, m*k, 1), normals(random, k*n, 1), normals(random, m*n+64, 1)
			turned, plain, transposed := make([]float32, len(a)), slices.Clone(want), slices.Clone(want)
			for at, value := range a {
				i, l := at/k, at%k
				turned[l*m+i] = value
				for j := range n {
					want[i*n+j] += value * b[l*n+j]
				}
			}
			AddProduct(plain, a, b, m, n, k)
			AddTransposedProduct(transposed, turned, b, m, n, k)
			if !near(plain, want, 1e-4) || !near(transposed, want, 1e-4) {
				t.Fatalf("%s: %d×%d by %d×%d", path, m, k, k, n)
			}
		}
	})
}

func TestTheActivationsAreNearTheTrueOnes(t *testing.T) {
	for x := -30.0; x < 30; x += 0.003 {
		squashed, gate := float64(tanh(float32(x))), float64(sigmoid(float32(x)))
		if math.Abs(squashed-math.Tanh(x)) > 1e-4 || math.Abs(gate-1/(1+math.Exp(-x))) > 1e-4 || math.Abs(squashed) > 1 {
			t.Fatalf("at %g: %g and %g", x, squashed, gate)
		}
	}
}

func randomCells(random *rand.Rand, rows, width int) Cells {
	n := rows * width
	return Cells{width, normals(random, 4*n, 4), normals(random, n, 2), make([]float32, n), normals(random, n, 1), make([]float32, n)}
}

func TestTheAssemblyCellsAreThePortableOnes(t *testing.T) {
	if !haveAssembly {
		t.Skip("this processor runs only the portable path")
	}
	for seed := range uint64(40) {
		var results [][]float32
		onEachPath(func(string) {
			random := rand.New(rand.NewPCG(seed, 1))
			c := randomCells(random, 1+random.IntN(5), 4*(1+random.IntN(8)))
			byOutput, byState := normals(random, len(c.State), 1), normals(random, len(c.State), 1)
			c.Forward()
			forward := slices.Concat(c.Gates, c.State, c.Output)
			c.Backward(byOutput, byState)
			results = append(results, slices.Concat(forward, c.Gates, byState, byOutput))
		})
		if !near(results[0], results[1], 1e-5) {
			t.Fatalf("seed %d:\n%v\n%v", seed, results[0], results[1])
		}
	}
}

func TestAShortSliceIsNeverOverrun(t *testing.T) {
	onEachPath(func(path string) {
		cells := randomCells(rand.New(rand.NewPCG(1, 1)), 2, 8)
		cells.Output = cells.Output[:15]
		for i, call := range []func(){cells.Forward, func() { AddProduct(make([]float32, 63), make([]float32, 4), make([]float32, 16), 4, 16, 1) }} {
			func() {
				defer func() {
					if recover() == nil {
						t.Errorf("%s: call %d did not panic", path, i)
					}
				}()
				call()
			}()
		}
	})
}

func BenchmarkKernels(b *testing.B) {
	const rows, width = 20, 32
	random := rand.New(rand.NewPCG(1, 1))
	cells, weights := randomCells(random, rows, width), normals(random, 4*width*width, 1)
	onEachPath(func(path string) {
		b.Run(fmt.Sprint("product/", path), func(b *testing.B) {
			for b.Loop() {
				AddProduct(cells.Gates, cells.Before, weights, rows, 4*width, width)
			}
		})
		b.Run(fmt.Sprint("cells/", path), func(b *testing.B) {
			for b.Loop() {
				cells.Forward()
			}
		})
	})
}
