//go:build !amd64

package wiener

// update gives the next block to the hypotheses of one wander.
func update(banks *[len(shapes)]bank, next *step) { updatePortably(banks, next) }
