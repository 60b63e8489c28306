package linear

// SplineBasis fills basis, which has at least three places, with the quadratic B-splines
// on evenly spaced knots over [0, 1]. Outside that range they keep their end values.
func SplineBasis(x float64, basis []float64) {
	pieces := len(basis) - 2
	x = min(max(x, 0), 1) * float64(pieces)
	piece := min(int(x), pieces-1)
	t := x - float64(piece)
	clear(basis)
	basis[piece], basis[piece+1], basis[piece+2] = (1-t)*(1-t)/2, 0.5+t*(1-t), t*t/2
}
