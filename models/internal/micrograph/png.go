package micrograph

import (
	"bytes"
	"fmt"
	"image/color"
	"image/png"
	"io"
)

// mostPixels bounds the memory that an image takes.
const mostPixels = 1 << 24

// decode returns the shades of a PNG image by rows.
func decode(r io.Reader) (greys []uint8, width int, err error) {
	var head bytes.Buffer
	size, err := png.DecodeConfig(io.TeeReader(r, &head))
	if err != nil {
		return nil, 0, err
	} else if float64(size.Width)*float64(size.Height) > mostPixels {
		return nil, 0, fmt.Errorf("the image has %d by %d pixels, and %d in all is the most: crop it", size.Width, size.Height, mostPixels)
	}
	picture, err := png.Decode(io.MultiReader(&head, r))
	if err != nil {
		return nil, 0, err
	}
	for y := range size.Height {
		for x := range size.Width {
			greys = append(greys, color.GrayModel.Convert(picture.At(x, y)).(color.Gray).Y)
		}
	}
	return greys, size.Width, nil
}
