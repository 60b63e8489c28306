package joint

import "gonum.org/v1/gonum/floats"

// scaled returns a multiple of some values, in a new slice.
func scaled(by float64, values []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(values)), by, values)
}

// A triangle is a lower triangular matrix, whose row j has j+1 entries.
type triangle [][]float64

func newTriangle(size int) triangle {
	t, cells := make(triangle, size), make([]float64, size*(size+1)/2)
	for j := range t {
		t[j], cells = cells[:j+1:j+1], cells[j+1:]
	}
	return t
}

// mirrored returns an entry of the symmetric matrix whose lower half this is.
func (t triangle) mirrored(j, k int) float64 { return t[max(j, k)][min(j, k)] }

func (t triangle) times(other triangle) triangle {
	product := newTriangle(len(t))
	for j, row := range t {
		for k, weight := range row {
			floats.AddScaled(product[j][:k+1], weight, other[k])
		}
	}
	return product
}

func (t triangle) inverse() triangle {
	inverse := newTriangle(len(t))
	for j, row := range t {
		inverse[j][j] = 1 / row[j]
		for k, weight := range row[:j] {
			floats.AddScaled(inverse[j][:k+1], -weight/row[j], inverse[k])
		}
	}
	return inverse
}

// apply multiplies a vector in place.
func (t triangle) apply(v []float64) {
	for j := len(v) - 1; j >= 0; j-- {
		v[j] = floats.Dot(t[j], v[:j+1])
	}
}

// square returns the triangle times its transpose, by rows.
func (t triangle) square() []float64 {
	n := len(t)
	square := make([]float64, n*n)
	for j, row := range t {
		for k := range row {
			square[j*n+k] = floats.Dot(row[:k+1], t[k])
			square[k*n+j] = square[j*n+k]
		}
	}
	return square
}
