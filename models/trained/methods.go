package trained

import (
	"slices"

	"wearline/models/internal/boost"
	"wearline/models/internal/ensembledi"
	"wearline/models/internal/healthindex"
	"wearline/models/internal/lifetable"
	"wearline/models/internal/method"
	"wearline/models/internal/wienerprior"
)

// Auto is the method that tries the others, and blends those that predict best.
const Auto = "auto"

type entry struct {
	name  string
	fit   func(*method.Set) (method.Fitted, error)
	blank func() method.Fitted // to read parameters into
}

var methods = []entry{
	{boost.Name, boost.Fit, func() method.Fitted { return &boost.Model{} }},
	{ensembledi.Name, ensembledi.Fit, func() method.Fitted { return &ensembledi.Model{} }},
	{healthindex.Name, healthindex.Fit, func() method.Fitted { return &healthindex.Model{} }},
	{wienerprior.Name, wienerprior.Fit, func() method.Fitted { return &wienerprior.Model{} }},
	{lifetable.Name, lifetable.Fit, func() method.Fitted { return &lifetable.Model{} }},
}

// Methods returns the names that [Options] accepts.
func Methods() []string {
	names := []string{Auto}
	for _, m := range methods {
		names = append(names, m.name)
	}
	return names
}

// methodsFor returns the methods that a name stands for, if any.
func methodsFor(name string) []entry {
	return slices.DeleteFunc(slices.Clone(methods), func(e entry) bool { return name != Auto && name != e.name })
}
