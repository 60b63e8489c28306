package features

// Skip takes a live asset's extractor, restored from an earlier state, on to the age that the asset has
// reached since. What was in its open window is dropped. So are the windows of its open step if the
// asset has been observed in between, since that step has then been given.
func (e *Extractor) Skip(age float64, observed bool) {
	*e.stage.odometer() = odometer{Age: age, Started: true}
	if w, windowed := e.stage.(*windows); windowed {
		if w.discard(); observed {
			w.state.Pool.reset()
		}
	}
}
