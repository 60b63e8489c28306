package config

import (
	"reflect"
	"slices"
	"strings"
)

// ownersOf returns the types of source, or kinds of asset, that have a key. None stands for all.
func ownersOf(field reflect.StructField) (owners []string) {
	for owner := range strings.FieldsSeq(field.Tag.Get("for")) {
		if members, isGroup := groups[owner]; isGroup {
			owners = append(owners, members...)
		} else {
			owners = append(owners, owner)
		}
	}
	return owners
}

// keysFor returns a section's keys, or only those of a variant if it has that one.
func keysFor(section reflect.Type, variant string) []string {
	var all, own []string
	known := false
	for field := range section.Fields() {
		key, owners := field.Tag.Get("yaml"), ownersOf(field)
		if key == "" {
			continue
		}
		if all = append(all, key); owners == nil || slices.Contains(owners, variant) {
			own, known = append(own, key), known || owners != nil
		}
	}
	if known {
		return own
	}
	return all
}

// checkKeysFor refuses a key whose for tag does not list the variant.
func checkKeysFor[T Source | Asset | Register](place *Place, variant string) error {
	for field := range reflect.TypeFor[T]().Fields() {
		if key, owners := field.Tag.Get("yaml"), ownersOf(field); owners != nil && place.has(key) && !slices.Contains(owners, variant) {
			others := slices.DeleteFunc(keysFor(reflect.TypeFor[T](), variant), func(other string) bool { return other == key })
			return place.errorf(key, "this key is for %s, not for %s, whose keys are %s", strings.Join(owners, " or "), variant, strings.Join(others, ", "))
		}
	}
	return nil
}
