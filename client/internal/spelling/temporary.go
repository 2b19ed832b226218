package spelling

import (
	"fmt"
	"strings"
)

const (
	temporaryPrefix = "sip:regroup-"
	temporaryDigits = 8
)

// TemporaryGroup returns the ID of a group that is made for one call, and has no key of its own.
func TemporaryGroup(number uint32, domain string) string {
	return fmt.Sprintf("%s%0*x@%s", temporaryPrefix, temporaryDigits, number, domain)
}

// IsTemporaryGroup reports whether an ID has that form.
func IsTemporaryGroup(id string) bool {
	rest, hasPrefix := strings.CutPrefix(id, temporaryPrefix)
	number, _, _ := strings.Cut(rest, "@")
	return hasPrefix && len(number) == temporaryDigits && strings.Trim(number, "0123456789abcdef") == ""
}
