package wiener

import (
	"math"
	"slices"
)

// A grid says what the hypotheses' ratios are relative to. It is laid anew each
// time that the life has grown by a quarter.
type grid struct {
	Span   float64 // the time of the last reading
	Blocks int     // in the summary at that time
	Stride float64
}

// A trend weighs every hypothesis against a summary. It is a function of the grid
// and the blocks alone, so it is rebuilt rather than saved.
type trend struct {
	span, blocks, stride float64

	fed         int
	first, last block
	hypotheses  [len(shapes)][len(wanders)][len(diffusionShares)]hypothesis

	// The posterior changes only with a new block, so it is kept.
	weighed int
	courses [len(shapes)][natures]course
	// The probability that the drift over the whole life is not positive, if the
	// readings are white noise about a line, and whatever their diffusion share.
	whiteDoubt, plainDoubt float64
}

// reset forgets every block.
func (t *trend) reset(g grid) {
	t.span, t.blocks, t.stride = g.Span, float64(g.Blocks), g.Stride
	t.fed, t.weighed = 0, 0
}

// catchUp feeds the blocks that are new since the last call.
func (t *trend) catchUp(blocks []block) {
	for _, b := range blocks[t.fed:] {
		if t.fed++; t.fed == 1 {
			t.first = b
		} else {
			t.feed(b)
		}
		t.last = b
	}
}

func (t *trend) scale(shape int) timeScale {
	return timeScale{shapes[shape].family, shapes[shape].exponent, t.span}
}

// freedom is the number of blocks beyond the two that fix level and drift.
func (t *trend) freedom() float64 { return float64(t.fed - 2) }

// diffusion returns the variance that the level gains in unit time. It runs on
// the plain clock whatever the shape: in real signals the early, flat part
// wanders too.
func (t *trend) diffusion(share float64) float64 { return share * t.blocks / t.span }

// wander returns the variance that the drift gains in unit time.
func (t *trend) wander(multiple, share float64) float64 {
	return multiple * (share*t.blocks + 12*(1-share)/t.blocks) / t.span
}

// noise returns the variance of a block's mean about the level at its mean time.
// The mean of a Wiener process over a block varies less than its midpoint, by
// diffusion·Apart/Count², and subtracting that here makes the likelihood exact.
func (t *trend) noise(b block, share, elapsed float64) float64 {
	overlap := min(b.Apart/(b.Count*b.Count), elapsed/4)
	return (1-share)*t.stride/b.Count - t.diffusion(share)*overlap
}

// feed takes any block but the first.
func (t *trend) feed(b block) {
	value, elapsed := b.Value-t.first.Value, b.Time-t.last.Time
	var advances [len(shapes)]float64
	for s := range shapes {
		advances[s] = max(t.scale(s).between(t.last.Time, b.Time), leastAdvance)
	}
	for d, share := range diffusionShares {
		noise, diffused := t.noise(b, share, elapsed), t.diffusion(share)*elapsed
		for w, multiple := range wanders {
			wandered := t.wander(multiple, share) * elapsed
			for s, advance := range advances {
				v := variances{level: diffused + wandered*advance*advance/3, drift: wandered, noise: noise}
				if h := &t.hypotheses[s][w][d]; t.fed == 2 {
					h.start(value, advance, t.noise(t.first, share, elapsed), v)
				} else {
					h.update(value, advance, v)
				}
			}
		}
	}
}

// logLikelihoods returns those of a shape's hypotheses with one wander. The flat
// prior is put on the change over the history, so that shapes compare fairly.
func (t *trend) logLikelihoods(s, w int, floor float64) (logs [len(diffusionShares)]float64) {
	change := math.Log(max(t.scale(s).between(t.first.Time, t.last.Time), leastAdvance))
	for d := range logs {
		logs[d] = t.hypotheses[s][w][d].logLikelihood(t.freedom(), floor) + change
	}
	return logs
}

// A choice is the best constant-drift description of the summary.
type choice struct {
	scale          timeScale
	drift          float64
	variance       float64 // of one block
	diffusionShare float64
}

// choose picks the time scale by the information criteria, and averages the
// other parameters over the diffusion shares.
func (t *trend) choose(floor float64) choice {
	var logs [len(shapes)][len(diffusionShares)]float64
	var peaks [len(shapes)]float64
	curved := 1
	for s := range shapes {
		logs[s] = t.logLikelihoods(s, 0, floor)
		peaks[s] = slices.Max(logs[s][:])
		if s > 0 && peaks[s] > peaks[curved] {
			curved = s
		}
	}
	best := 0
	if exponentPays(peaks[curved]-peaks[0], t.fed) {
		best = curved
	}

	c, total := choice{scale: t.scale(best)}, 0.0
	for d, share := range diffusionShares {
		h, weight := &t.hypotheses[best][0][d], math.Exp(logs[best][d]-peaks[best])
		total += weight
		c.drift += weight * h.drift
		c.variance += weight * h.variance(t.freedom(), floor)
		c.diffusionShare += weight * share
	}
	c.drift, c.variance, c.diffusionShare = c.drift/total, c.variance/total, c.diffusionShare/total
	return c
}

// exponentPays reports whether one more parameter, which raises the log-likelihood
// of n points by gain, lowers all of AIC = 2s − 2l, BIC = s·ln n − 2l and
// MDL = (s/2)·log₂ n − log₂ L. MDL is BIC over 2·ln 2, so those two always agree.
func exponentPays(gain float64, n int) bool {
	aic, bic := 2-2*gain, math.Log(float64(n))-2*gain
	return aic < 0 && bic < 0
}

// weigh brings the posterior up to date.
func (t *trend) weigh(floor float64) {
	if t.weighed == t.fed {
		return
	}
	t.weighed = t.fed
	var logs [len(shapes)][len(wanders)][len(diffusionShares)]float64
	peak := math.Inf(-1)
	for s := range shapes {
		for w := range wanders {
			logs[s][w] = t.logLikelihoods(s, w, floor)
			peak = max(peak, slices.Max(logs[s][w][:]))
		}
	}
	for s, shape := range shapes {
		t.courses[s] = [natures]course{}
		for w, multiple := range wanders {
			prior := shape.weight * (1 - wanderPrior)
			if w > 0 {
				prior = shape.weight * wanderPrior / float64(len(wanders)-1)
			}
			for d, share := range diffusionShares {
				if logs[s][w][d] < peak-20 {
					continue
				}
				h := &t.hypotheses[s][w][d]
				variance := h.variance(t.freedom(), floor)
				nature := natureOf(multiple, share)
				if variance < 2*floor*floor {
					nature = natureOf(multiple, 0) // readings exactly on a curve do not diffuse
				}
				t.courses[s][nature].merge(course{
					weight: prior * math.Exp(logs[s][w][d]-peak),
					drift:  h.drift, driftVariance: variance * h.driftVariance, covariance: variance * max(h.covariance, 0),
					diffusion: variance * t.diffusion(share), wander: variance * t.wander(multiple, share),
				})
			}
		}
	}

	plain, plainPeak := &t.hypotheses[0][0], slices.Max(logs[0][0][:])
	var doubt, total float64
	for d := range plain {
		weight := math.Exp(logs[0][0][d] - plainPeak)
		doubt, total = doubt+weight*plain[d].doubt(1, t.freedom(), floor), total+weight
	}
	t.plainDoubt, t.whiteDoubt = doubt/total, plain[whiteNoise].doubt(1, t.freedom(), floor)
}
