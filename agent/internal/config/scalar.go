package config

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// Size is a number of bytes.
type Size int64

// setScalar parses text into a field. No setting is negative.
func setScalar(into reflect.Value, text string) error {
	switch field := into.Addr().Interface().(type) {
	case *string:
		*field = text
	case *int:
		value, err := strconv.ParseInt(text, 10, 32)
		if *field = int(value); err != nil || value < 0 {
			return fmt.Errorf("%q is not a whole number from 0 to %d", text, math.MaxInt32)
		}
	case *float64:
		value, err := strconv.ParseFloat(text, 64)
		if *field = value; err != nil || !(value >= 0 && value < 1e30) {
			return fmt.Errorf("%q is not a number of 0 or more", text)
		}
	case *time.Duration:
		value, err := time.ParseDuration(text)
		if *field = value; err != nil || value < 0 {
			return fmt.Errorf("%q is not a duration such as 500ms, 10s, 5m or 24h", text)
		}
	case *Size:
		return field.parse(text)
	default:
		return fmt.Errorf("a %s cannot be set", into.Type())
	}
	return nil
}

func (s *Size) parse(text string) error {
	units := map[string]float64{"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30}
	lower := strings.ToLower(text)
	number := strings.TrimRight(lower, "kmgib")
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if value *= units[lower[len(number):]]; err != nil || !(value >= 1 && value < 1e15) {
		return fmt.Errorf("%q is not a size such as 256MB or 1GiB", text)
	}
	*s = Size(value)
	return nil
}
