package textfile_test

import (
	"fmt"

	"wearline/models/textfile"
)

func ExampleDecode() {
	text, guessed := textfile.Decode([]byte("limit: 80 \xb0C"))
	fmt.Println(string(text), guessed)
	// Output: limit: 80 °C true
}
