// Package configs holds example configurations.
package configs

import _ "embed"

//go:embed wearline.yaml
var starter string

// Starter returns the commented configuration that `wearline init` writes.
func Starter() string { return starter }
