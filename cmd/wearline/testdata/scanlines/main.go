// Command scanlines is the baseline of the benchmarks on lines: it only adds up the numbers of a file.
// Its arguments are the file and the separator.
package main

import (
	"bufio"
	"bytes"
	"fmt"
	"log"
	"os"
	"strconv"
	"unsafe"
)

func main() {
	file, err := os.Open(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	lines, separator, sum := bufio.NewScanner(file), os.Args[2][0], 0.0
	lines.Buffer(make([]byte, 64<<10), 64<<10)
	for lines.Scan() {
		for rest := lines.Bytes(); len(rest) > 0; {
			end := bytes.IndexByte(rest, separator)
			if end < 0 {
				end = len(rest)
			}
			// A date is passed over, since an error would be allocated for it.
			if end < 11 || rest[10] != 'T' {
				value, _ := strconv.ParseFloat(unsafe.String(unsafe.SliceData(rest), end), 64)
				sum += value
			}
			rest = rest[min(end+1, len(rest)):]
		}
	}
	if lines.Err() != nil {
		log.Fatal(lines.Err())
	}
	fmt.Println(sum)
}
