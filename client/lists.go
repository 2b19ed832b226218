package client

import (
	"slices"
	"time"
)

func without[T comparable](list []T, item T) []T {
	if i := slices.Index(list, item); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}

// find returns the first match, or nil.
func find[T any](list []*T, match func(*T) bool) *T {
	if i := slices.IndexFunc(list, match); i >= 0 {
		return list[i]
	}
	return nil
}

func filter[T any](list []T, match func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(list), func(item T) bool { return !match(item) })
}

// soonest returns the member with the earliest deadline, and that deadline.
func soonest[T interface{ deadline() time.Duration }](list []T) (first T, deadline time.Duration) {
	deadline = Never
	for _, item := range list {
		if d := item.deadline(); d < deadline {
			first, deadline = item, d
		}
	}
	return first, deadline
}

// members makes a part of a list of parts. Advancing one may change the list, so each
// advance serves just one.
type members[T part] struct{ all []T }

func (m *members[T]) deadline() time.Duration {
	_, deadline := soonest(m.all)
	return deadline
}

func (m *members[T]) advance() {
	first, _ := soonest(m.all)
	first.advance()
}

// recent remembers the last values added, to recognise repeats.
type recent[T comparable] struct {
	values []T
	next   int
}

const recentSize = 512

// add reports whether value is new.
func (r *recent[T]) add(value T) bool {
	if slices.Contains(r.values, value) {
		return false
	}
	if len(r.values) < recentSize {
		r.values = append(r.values, value)
	} else {
		r.values[r.next], r.next = value, (r.next+1)%recentSize
	}
	return true
}
