package table_test

import (
	"fmt"
	"log"
	"strings"

	"wearline/acquire/table"
)

// The reader finds the separator, the decimal mark and the header by itself.
func Example() {
	const text = "Bench 4\ntime (h);Voltage\n0;4,19\n1;oops\n2;4,02\n3;3,98\n4;3,91\n"
	r, err := table.NewReader(strings.NewReader(text), "cell.csv", table.Options{})
	if err != nil {
		log.Fatal(err)
	}
	r.OnProblem = func(problem error) { fmt.Println(problem) }
	voltage, err := r.Column("voltage")
	if err != nil {
		log.Fatal(err)
	}
	axis, err := r.Axis(r.GuessTime(), "")
	if err != nil {
		log.Fatal(err)
	}
	for r.Next() {
		if age, ok := axis.Read(); ok {
			fmt.Println(age, axis.Unit, r.Number(voltage))
		}
	}
	fmt.Println(r.Err(), r.Close())
	// Output:
	// cell.csv:1: skipped a line above the table
	// 0 hours 4.19
	// cell.csv:4: skipped a value: "oops" in column Voltage is not a number
	// 1 hours NaN
	// 2 hours 4.02
	// 3 hours 3.98
	// 4 hours 3.91
	// <nil> <nil>
}

func ExampleRun() {
	r, err := table.NewReader(strings.NewReader("x\n1\n2\n3\nNA\n5\n6\n"), "x.csv", table.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for run := r.NewRun(nil, []int{0}, nil); r.Next(); {
		fmt.Println("a row:", r.Number(0))
		if run.Read(1024) > 0 {
			fmt.Println("a run:", run.Values[0])
		}
	}
	fmt.Println(r.Err(), r.Close())
	// Output:
	// a row: 1
	// a run: [2 3]
	// a row: NaN
	// a run: [5 6]
	// <nil> <nil>
}
