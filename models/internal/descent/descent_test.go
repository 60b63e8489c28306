package descent

import (
	"math"
	"testing"
)

func rosenbrock(x []float64) float64 { return 100*square(x[1]-x[0]*x[0]) + square(1-x[0]) }

func square(x float64) float64 { return x * x }

func TestItFollowsRosenbrocksValley(t *testing.T) {
	at := []float64{-1.2, 1}
	if _, converged := Minimise(Differenced(rosenbrock), at, 200, 1e-12); !converged || math.Hypot(at[0]-1, at[1]-1) > 1e-4 {
		t.Errorf("it ended at %v, converged %v", at, converged)
	}
	if _, converged := Minimise(Differenced(rosenbrock), []float64{-1.2, 1}, 3, 1e-12); converged {
		t.Error("three steps are said to be enough")
	}
}

func TestItStaysWhereTheFunctionIsDefined(t *testing.T) {
	at := []float64{0.9}
	f := func(x []float64) float64 { return 50*x[0] - math.Log(x[0]) }
	if value, converged := Minimise(Differenced(f), at, 100, 1e-12); !converged || math.Abs(at[0]-0.02) > 1e-5 || value != f(at) {
		t.Errorf("it ended at %v with %g", at, value)
	}
}
