package plain

import "golang.org/x/sys/cpu"

// Without it, the kernel reads nothing.
var accelerated = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasPOPCNT

// spareStarts is how far the kernel may write beyond what it counts.
const spareStarts = 8

// startsKernel is [findStarts] for whole stretches of 32 bytes.
//
//go:noescape
func startsKernel(text []byte, separator byte, starts []uint16) (read, count int)
