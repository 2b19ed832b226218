// Package list has the few operations on slices that the layers of the UE share.
package list

import "slices"

// Without removes the first occurrence of item, in place.
func Without[T comparable](list []T, item T) []T {
	if i := slices.Index(list, item); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}

// Find returns the first match, or nil.
func Find[T any](list []*T, match func(*T) bool) *T {
	if i := slices.IndexFunc(list, match); i >= 0 {
		return list[i]
	}
	return nil
}

// Filter returns the matches in new memory, so the list may change while they are visited.
func Filter[T any](list []T, match func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(list), func(item T) bool { return !match(item) })
}

// Count returns how many match.
func Count[T any](list []T, match func(T) bool) (count int) {
	for _, item := range list {
		if match(item) {
			count++
		}
	}
	return count
}

// AppendBounded appends item, and drops the oldest so that no more than limit remain.
func AppendBounded[T any](list []T, item T, limit int) []T {
	return append(list[max(len(list)-limit+1, 0):], item)
}

// recentSize is how many values a Recent remembers.
const recentSize = 512

// Recent remembers the last values added, to recognise repeats. The zero value is empty.
type Recent[T comparable] struct {
	values []T
	oldest int // once it is full
}

// Has reports whether value is remembered.
func (r *Recent[T]) Has(value T) bool { return slices.Contains(r.values, value) }

// Add remembers value, and reports whether it is new.
func (r *Recent[T]) Add(value T) (isNew bool) {
	if r.Has(value) {
		return false
	}
	if len(r.values) < recentSize {
		r.values = append(r.values, value)
		return true
	}
	r.values[r.oldest] = value
	r.oldest = (r.oldest + 1) % recentSize
	return true
}
