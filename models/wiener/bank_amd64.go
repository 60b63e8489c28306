package wiener

import "golang.org/x/sys/cpu"

// update gives the next block to the hypotheses of one wander.
func update(banks *[len(shapes)]bank, next *step) {
	if cpu.X86.HasAVX2 {
		updateAVX2(banks, next)
	} else {
		updatePortably(banks, next)
	}
}

//go:noescape
func updateAVX2(banks *[len(shapes)]bank, next *step)
