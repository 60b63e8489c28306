//go:build !amd64

package kernels

const haveAssembly = false

const noAssembly = "kernels: this architecture has no assembly"

func productAVX2(_, _, _ *float32, _, _, _, _, _ int) { panic(noAssembly) }
func forwardAVX2(*Cells)                              { panic(noAssembly) }
func backwardAVX2(_ *Cells, _, _ *float32)            { panic(noAssembly) }
