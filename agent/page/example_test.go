package page_test

import (
	"fmt"
	"strings"

	"wearline/agent/page"
)

func ExampleReport() {
	report := page.Report{Title: "Pumps", Rows: [][]string{{"Asset", "Life left"}, {"pump-1", "420 hours"}}}
	var html strings.Builder
	err := report.Write(&html)
	fmt.Println(strings.Contains(html.String(), "pump-1"), err)
	// Output: true <nil>
}
