package kernels

import "golang.org/x/sys/cpu"

var haveAssembly = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func productAVX2(c, a, b *float32, m, n, k, down, across int)

//go:noescape
func forwardAVX2(c *Cells)

//go:noescape
func backwardAVX2(c *Cells, byOutput, byState *float32)
