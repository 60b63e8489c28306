package models

// Covariates are what is known of a unit before it has run, such as its load or its chemistry, by
// name. Each is a number with a decimal point, or the name of a category.
type Covariates map[string]string

// A Covariate is one that a fleet's units all have.
type Covariate struct {
	Name string
	// Categorical makes categories of values that would otherwise be taken for numbers.
	Categorical bool
}
