package lstm

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"math"
)

// Weights are stored in base 64, each as a little-endian int16 of 2048ths. That is a third the size of
// decimals, and no file can hold one that is NaN, or large enough to overflow a sum.
type weights []float32

const (
	weightSteps   = 2048
	largestWeight = float32(math.MaxInt16) / weightSteps
)

// rounded returns them as they will be after a trip through a file.
func (w weights) rounded() weights {
	stored := make(weights, len(w))
	for i, weight := range w {
		stored[i] = float32(math.Round(float64(weight)*weightSteps) / weightSteps)
	}
	return stored
}

func (w weights) MarshalText() ([]byte, error) {
	var packed []byte
	for _, weight := range w {
		packed = binary.LittleEndian.AppendUint16(packed, uint16(int16(weight*weightSteps)))
	}
	return base64.StdEncoding.AppendEncode(nil, packed), nil
}

func (w *weights) UnmarshalText(text []byte) error {
	packed, err := base64.StdEncoding.DecodeString(string(text))
	if err != nil || len(packed)%2 != 0 {
		return errors.New("the weights are not 16-bit numbers in base 64")
	}
	*w = make(weights, len(packed)/2)
	for i := range *w {
		(*w)[i] = float32(int16(binary.LittleEndian.Uint16(packed[2*i:]))) / weightSteps
	}
	return nil
}
