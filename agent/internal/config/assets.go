package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"wearline/acquire"
	"wearline/features"
	"wearline/models"
	"wearline/models/wiener"
	"wearline/sync/message"
)

// Resolved is what an asset's settings come to.
type Resolved struct {
	// Spec lacks only its clock, which comes from the lead's source.
	Spec features.Spec
	// Wires has one for each input. GateWire is that of the condition, if any.
	Wires    []Wire
	GateWire *Wire
	// Features names the values of an observation.
	Features []string
	// Wiener runs on every asset, beside the trained model if there is one.
	Wiener wiener.Model
	// Caveat, if not empty, goes with its prognoses.
	Caveat   string
	Alerting Alerting
	// Known has its covariates, or is nil.
	Known models.Covariates
}

// AllWires returns those of the inputs and of the condition.
func (r *Resolved) AllWires() []Wire {
	if r.GateWire == nil {
		return r.Wires
	}
	return append(slices.Clone(r.Wires), *r.GateWire)
}

// Lead returns the wire of the input that times the asset.
func (r *Resolved) Lead() Wire { return r.Wires[r.Spec.Lead] }

var kinds = []string{string(features.Motor), string(features.Battery), string(features.MOSFET), string(features.Generic)}

func (c *Config) checkAssets() error {
	if len(c.Assets) == 0 && !c.Managed() {
		return c.errorf("assets", "at least one asset is needed")
	}
	var errs []error
	for i := range c.Assets {
		errs = append(errs, c.checkAsset(i))
	}
	for i := range c.Sources {
		s := &c.Sources[i]
		for len(s.Used) > s.always && !slices.Contains(s.Read, s.Used[len(s.Used)-1]) {
			s.Used = s.Used[:len(s.Used)-1]
		}
		if s.Read == nil {
			c.warn(&s.Place, "", "no asset reads this source, so it is not opened")
		}
	}
	return errors.Join(errs...)
}

func (c *Config) checkAsset(index int) error {
	a := &c.Assets[index]
	if err := message.CheckName(a.Name); err != nil {
		return a.errorf("name", "%w", err)
	}
	twin := slices.IndexFunc(c.Assets[:index], func(other Asset) bool { return other.Name == a.Name })
	switch {
	case twin >= 0:
		return a.errorf("name", "the asset on line %d has this name too", c.Assets[twin].line)
	case a.Kind == "":
		return a.errorf("kind", "one is needed: %s", strings.Join(kinds, ", "))
	case !slices.Contains(kinds, a.Kind):
		return a.errorf("kind", "unknown kind %q%s", a.Kind, suggest(a.Kind, kinds))
	case len(c.Sources) == 0:
		return a.errorf("inputs", "there is no source to read")
	case len(a.Inputs) == 0:
		return a.errorf("inputs", "at least one is needed, as in {x: %s.x}", c.Sources[0].Name)
	}
	if err := checkKeysFor[Asset](&a.Place, a.Kind); err != nil {
		return err
	}
	for _, step := range []func(*Asset) error{c.resolveInputs, resolveChecks, c.resolveSpec, c.checkSourcesMix, resolveCovariates, c.resolveModel, c.resolveAlerts} {
		if err := step(a); err != nil {
			return err
		}
	}
	if a.Spec.Kind == features.Motor && a.When == "" && c.Sources[a.Lead().Source].live() {
		c.warn(&a.Place, "when", "without it the motor is taken to run all the time, and a stop or a start looks like a change in wear")
	}
	return nil
}

func (c *Config) resolveInputs(a *Asset) error {
	for _, input := range a.Inputs {
		wire, err := c.wire(input.Value)
		if err == nil && (input.Name == "" || strings.Contains(input.Name, ".")) {
			err = errors.New("an input needs a name without a dot, which parts it from its features")
		}
		if err != nil {
			return errorAt(a.file, input.line, a.title+".inputs."+input.Name, err)
		}
		a.Wires, a.Spec.Inputs = append(a.Wires, wire), append(a.Spec.Inputs, input.Name)
	}
	if a.When == "" {
		return nil
	}
	gate, err := features.ParseGate(a.When)
	if err != nil {
		return a.errorf("when", "%w", err)
	}
	wire, err := c.wire(gate.Channel)
	if err != nil {
		return a.errorf("when", "%w", err)
	}
	a.Spec.When, a.GateWire = &gate, &wire
	return nil
}

// resolveChecks turns on the tests of the sensors, with what the user knows of them.
func resolveChecks(a *Asset) error {
	inputs := a.Spec.Inputs
	a.Spec.Checks = make([]features.Check, len(inputs))
	for _, name := range a.MayBeConstant {
		if !slices.Contains(inputs, name) {
			return a.errorf("may_be_constant", "unknown input %q%s", name, suggest(name, inputs))
		}
		a.Spec.Checks[slices.Index(inputs, name)].MayBeConstant = true
	}
	for _, limits := range a.Limits {
		if !slices.Contains(inputs, limits.Name) {
			return a.errorf("limits", "unknown input %q%s", limits.Name, suggest(limits.Name, inputs))
		}
		check := &a.Spec.Checks[slices.Index(inputs, limits.Name)]
		check.Min, check.Max = float64(*cmp.Or(limits.Value.Min, new(Number(math.Inf(-1))))), float64(*cmp.Or(limits.Value.Max, new(Number(math.Inf(1)))))
		if check.Min >= check.Max {
			return limits.Value.errorf("max", "it must be above min")
		}
	}
	return nil
}

// firstInput returns the first input whose name begins with the earliest of the
// prefixes that any does, or else the very first.
func firstInput(inputs []string, prefixes ...string) int {
	for _, prefix := range prefixes {
		if at := slices.IndexFunc(inputs, func(name string) bool { return strings.HasPrefix(name, prefix) }); at >= 0 {
			return at
		}
	}
	return 0
}

// resolveSpec applies the kind's defaults.
func (c *Config) resolveSpec(a *Asset) (err error) {
	spec := &a.Spec
	spec.Kind, spec.Step = features.Kind(a.Kind), a.Step
	input, feature, _ := strings.Cut(a.Signal, ".")
	windowed := a.Window != nil || feature != ""
	switch spec.Kind {
	case features.Battery:
		b := &a.Battery
		if !slices.Contains([]string{"", "negative", "positive"}, b.Discharge) {
			return b.errorf("discharge", "the sign of a discharging current is negative or positive, not %q", b.Discharge)
		}
		spec.Battery = features.BatterySpec{
			Cutoff: b.CutoffV, Full: b.FullV, Nominal: b.NominalAh,
			RestCurrent: b.RestCurrentA, DischargePositive: b.Discharge == "positive",
		}
		spec.Lead, windowed = firstInput(spec.Inputs, "current", "capacity"), false
	case features.MOSFET:
		m := &a.MOSFET
		if m.TempCoeff != nil && *m.TempCoeff > 0.05 {
			return m.errorf("temp_coeff", "it is a share for each kelvin: for 0.7 %% write 0.007")
		}
		spec.MOSFET = features.MOSFETSpec{MinCurrent: m.MinCurrentA, MaxVds: m.MaxVdsV, TempCoeff: m.TempCoeff}
		spec.Lead, windowed = firstInput(spec.Inputs, "vds", "rds_on"), slices.Contains(spec.Inputs, "vds")
	case features.Motor:
		if spec.Motor, err = a.Motor.spec(); err != nil {
			return err
		}
		spec.Lead, windowed = firstInput(spec.Inputs, "vib", "accel", "current", "ia"), true
		fallthrough
	case features.Generic:
		if at := slices.Index(spec.Inputs, input); at >= 0 {
			spec.Lead = at
		}
	}

	switch w := a.Window; {
	case w != nil && (w.Samples > 0) == (w.Duration > 0):
		return a.errorf("window", "give either samples or a duration, above zero")
	case w != nil:
		spec.Window = features.Window{Samples: w.Samples, Duration: w.Duration}
	case windowed && c.Sources[a.Lead().Source].live():
		// An observation a second would fill the store and say no more about wear.
		spec.Window.Duration, spec.Step = time.Second, cmp.Or(spec.Step, time.Minute)
	case windowed:
		spec.Window.Samples = 1024
	}

	// The features' names do not depend on the clock, so any will do here.
	extractor, err := a.NewExtractor(acquire.Clock{Tick: time.Second})
	if err != nil {
		return err
	}
	a.Features = extractor.Names()
	return nil
}

// checkSourcesMix refuses channels that must be in step but come from two sources.
func (c *Config) checkSourcesMix(a *Asset) error {
	lead := &c.Sources[a.Lead().Source]
	for i, wire := range a.AllWires() {
		switch other := &c.Sources[wire.Source]; {
		case other == lead:
		case !other.live() || !lead.live():
			return a.errorf("inputs", "%s and %s cannot be lined up, since a recording plays at its own pace: put the columns in one file", lead.Name, other.Name)
		case a.Spec.Kind == features.MOSFET && i < len(a.Inputs) && a.Inputs[i].Name == "current":
			return a.errorf("inputs", "vds and current must be sampled together, by one source")
		}
	}
	return nil
}

func (c *Config) resolveModel(a *Asset) error {
	signal, threshold, direction := a.Spec.Inputs[a.Spec.Lead], "", models.Unstated
	switch sourceType := c.Sources[a.Lead().Source].Type; {
	case !a.Spec.Window.Windowed():
	case sourceType == "adxl345" || sourceType == "mpu6050":
		signal += ".std" // their RMS would be mostly gravity
	default:
		signal += ".rms"
	}
	switch a.Spec.Kind {
	case features.Battery:
		signal, threshold, direction = "capacity_ah", "80%", models.Falling
	case features.MOSFET:
		signal, threshold, direction = "rds_on_ohm", "1.2x", models.Rising
	case features.Motor:
		threshold, direction = "3x", models.Rising
	case features.Generic:
	}
	if a.Signal != "" && a.Signal != signal {
		if !slices.Contains(a.Features, a.Signal) {
			return a.errorf("signal", "unknown feature %q%s", a.Signal, suggest(a.Signal, a.Features))
		}
		signal, direction = a.Signal, models.Unstated
		_, feature, _ := strings.Cut(signal, ".")
		if a.Spec.Kind != features.Motor || !slices.Contains([]string{"rms", "std", "velocity_mm_s"}, feature) {
			threshold = ""
		}
		for _, fault := range []string{"velocity_", "envelope_", "thd", "current_unbalance", "current_negative_"} {
			if a.Spec.Kind == features.Motor && strings.HasPrefix(cmp.Or(feature, signal), fault) {
				direction = models.Rising
			}
		}
	}
	a.Spec.Signal = signal
	if a.Threshold == "" && threshold != "" && a.Spec.Kind == features.Motor {
		a.Caveat = fmt.Sprintf("the threshold, 3 times the healthy %s, is a rule of thumb", signal)
	}

	model := wiener.Model{Signal: signal, Horizon: a.Horizon}
	if threshold = cmp.Or(a.Threshold, threshold); threshold != "" {
		parsed, err := models.ParseThreshold(threshold)
		if err != nil {
			return a.errorf("threshold", "%w", err)
		}
		if parsed.Relative && float64(direction)*(parsed.Value-1) < 0 {
			return a.errorf("threshold", "%s is on the healthy side: %s moves the other way as a %s wears", threshold, signal, a.Kind)
		}
		if !parsed.Relative {
			parsed.Direction = cmp.Or(parsed.Direction, direction)
		}
		model.Threshold = &parsed
	}
	a.Wiener = model
	return nil
}

// NewExtractor returns an extractor for the asset, on the clock of its lead's source.
func (a *Asset) NewExtractor(clock acquire.Clock) (*features.Extractor, error) {
	spec := a.Spec
	spec.Clock = features.Clock{Tick: clock.Tick, Live: clock.Live, Untimed: clock.Untimed, Cycles: clock.Cycles}
	extractor, err := features.NewExtractor(spec)
	if err != nil {
		return nil, a.errorf("", "%w", err)
	}
	return extractor, nil
}
