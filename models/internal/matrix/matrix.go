// Package matrix is the dense linear algebra that the methods share, on gonum's BLAS and vector kernels.
// Gonum's own package mat would add 350 kB to the binary, since each of its operations brings in every
// kind of matrix. The tests compare the two.
package matrix

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"
)

// A Dense is a matrix stored by rows.
type Dense struct {
	Rows, Columns int
	Data          []float64
}

// New returns a matrix that shares some data, or one of zeros if that is nil.
func New(rows, columns int, data []float64) *Dense {
	if data == nil {
		data = make([]float64, rows*columns)
	}
	return &Dense{rows, columns, data[:rows*columns]}
}

// Row returns one, which shares the matrix's data.
func (m *Dense) Row(i int) []float64 { return m.Data[i*m.Columns : (i+1)*m.Columns] }

// At returns an entry.
func (m *Dense) At(i, j int) float64 { return m.Row(i)[j] }

// Set changes an entry.
func (m *Dense) Set(i, j int, value float64) { m.Row(i)[j] = value }

// Clone returns a copy.
func (m *Dense) Clone() *Dense { return &Dense{m.Rows, m.Columns, slices.Clone(m.Data)} }

// Times returns Mv.
func (m *Dense) Times(v []float64) []float64 { return TimesInto(make([]float64, m.Rows), m.Data, v) }

// TimesInto fills a vector with the product of a matrix's data and another vector, and returns it.
func TimesInto(into, data, v []float64) []float64 {
	for i := range into {
		into[i] = floats.Dot(data[i*len(v):(i+1)*len(v)], v)
	}
	return into
}

// TransposeTimes returns Mᵀv, which is a blend of the rows.
func (m *Dense) TransposeTimes(v []float64) []float64 {
	product := make([]float64, m.Columns)
	for i, weight := range v {
		floats.AddScaled(product, weight, m.Row(i))
	}
	return product
}

// Quadratic returns vᵀMv.
func (m *Dense) Quadratic(v []float64) (sum float64) {
	for i, weight := range v {
		sum += weight * floats.Dot(m.Row(i), v)
	}
	return sum
}

// AddOuter adds weight·vvᵀ.
func (m *Dense) AddOuter(weight float64, v []float64) {
	for i, value := range v {
		floats.AddScaled(m.Row(i), weight*value, v)
	}
}

// Product returns AB.
func Product(a, b *Dense) *Dense {
	return multiply(blas.NoTrans, blas.NoTrans, a, b, New(a.Rows, b.Columns, nil), a.Columns)
}

// ColumnProducts returns AᵀB.
func ColumnProducts(a, b *Dense) *Dense {
	return multiply(blas.Trans, blas.NoTrans, a, b, New(a.Columns, b.Columns, nil), a.Rows)
}

// RowProducts returns ABᵀ.
func RowProducts(a, b *Dense) *Dense {
	return multiply(blas.NoTrans, blas.Trans, a, b, New(a.Rows, b.Rows, nil), a.Columns)
}

func multiply(left, right blas.Transpose, a, b, into *Dense, terms int) *Dense {
	if len(into.Data) > 0 && terms > 0 {
		gonum.Implementation{}.Dgemm(left, right, into.Rows, into.Columns, terms, 1, a.Data, a.Columns, b.Data, b.Columns, 1, into.Data, into.Columns)
	}
	return into
}

// Gram returns AᵀA, in half the time of ColumnProducts.
func Gram(a *Dense) *Dense {
	gram := New(a.Columns, a.Columns, nil)
	for r := range a.Rows {
		row := a.Row(r)
		for i, value := range row {
			if value != 0 {
				floats.AddScaled(gram.Row(i)[i:], value, row[i:])
			}
		}
	}
	gram.Mirror()
	return gram
}

// Mirror copies a square matrix's upper triangle to its lower.
func (m *Dense) Mirror() {
	for i := range m.Rows {
		for j := range i {
			m.Set(i, j, m.At(j, i))
		}
	}
}
