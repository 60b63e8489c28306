package vector

import "golang.org/x/sys/cpu"

// Without it, the kernels take nothing.
var accelerated = cpu.X86.HasAVX2 && cpu.X86.HasFMA //nolint:unused // the assembly reads it

// withinKernel returns at most what [Within] does.
//
//go:noescape
func withinKernel(samples []float64, low, high float64) int

// risingKernel returns at most what [Rising] does.
//
//go:noescape
func risingKernel(samples []float64) int

// sumKernel is [Sums.Add] for whole groups, with a limit of 2¹⁹⁹.
//
//go:noescape
func sumKernel(s *Sums, samples []float64, centre float64) int
