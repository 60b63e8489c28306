//go:build !amd64

package plain

const spareStarts = 0

func startsKernel([]byte, byte, []uint16) (read, count int) { return 0, 0 }

func numbersKernel([]float64, []byte, []uint16, int, int, byte) (count int, threeDecimals bool) {
	return 0, false
}
