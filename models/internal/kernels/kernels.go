// Package kernels is the float32 arithmetic of a recurrent network: matrix products, and the gates of
// LSTM cells. The portable path is gonum's BLAS and plain Go. Since gonum's float32 routines stop at SSE,
// each kernel has a twin in AVX2 and FMA assembly, which differs from it only by rounding.
package kernels

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
)

// Accelerated says that the assembly is in use. Tests clear it to reach the portable path.
var Accelerated = haveAssembly

// The assembly takes a product in tiles of this shape, and cells by as many as fill a register.
const tileRows, tileColumns, lanes = 4, 16, 8

// AddProduct adds a·b to c. They are stored by rows: a is m×k, b is k×n and c is m×n.
// It is fastest if 4 divides m and 16 divides n.
func AddProduct(c, a, b []float32, m, n, k int) {
	if done := addTiles(c, a, b, m, n, k, k, 1); done < m {
		gonum.Implementation{}.Sgemm(blas.NoTrans, blas.NoTrans, m-done, n, k, 1, a[done*k:], k, b, n, 1, c[done*n:], n)
	}
}

// AddTransposedProduct adds aᵀ·b to c, where a is k×m.
func AddTransposedProduct(c, a, b []float32, m, n, k int) {
	if done := addTiles(c, a, b, m, n, k, 1, m); done < m {
		gonum.Implementation{}.Sgemm(blas.Trans, blas.NoTrans, m-done, n, k, 1, a[done:], m, b, n, 1, c[done*n:], n)
	}
}

// addTiles gives the assembly as many rows of c as it can take, and returns how many. Element i, l of the
// left factor is at i·down + l·across.
func addTiles(c, a, b []float32, m, n, k, down, across int) int {
	rows := m - m%tileRows
	if !Accelerated || n%tileColumns != 0 || min(rows, n, k) == 0 {
		return 0
	}
	_, _, _ = a[m*k-1], b[k*n-1], c[m*n-1] // the assembly checks no bounds
	productAVX2(&c[0], &a[0], &b[0], rows, n, k, down, across)
	return rows
}
