package transfer_test

import (
	"fmt"
	"log"

	"wearline/models/transfer"
)

func ExampleStudy() {
	source := transfer.Batch{Name: "2025"}
	for i, life := range []float64{1480, 1030, 690, 510, 340} {
		source.Cells = append(source.Cells, transfer.Cell{Life: life, Features: []float64{[]float64{1e-5, 3e-5, 1e-4, 3e-4, 1e-3}[i]}})
	}
	target := transfer.Batch{Name: "2026", Cells: []transfer.Cell{{Name: "A1", Features: []float64{5e-5}}}}
	result, err := transfer.Study(source, []transfer.Batch{target}, transfer.Options{Features: []string{"dq_var"}})
	if err != nil {
		log.Fatal(err)
	}
	cell := result.Targets[0].Forecasts[0]
	fmt.Printf("%s: %.0f cycles (%.0f to %.0f)\n", cell.Name, cell.Blend, cell.Low, cell.High)
	// Output: A1: 880 cycles (830 to 934)
}
