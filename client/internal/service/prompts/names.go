package prompts

import (
	"strings"
	"unicode"
)

// maxName, in characters, keeps a name to a few seconds of speech.
const maxName = 32

// spokenName returns the words of an ID, without its scheme and domain. Another radio may have
// chosen it, so nothing is kept but letters and digits. It is "" if there are none.
func spokenName(id string) string {
	local, _, _ := strings.Cut(strings.TrimPrefix(id, "sip:"), "@")
	isGap := func(r rune) bool { return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) }
	words := strings.FieldsFunc(strings.ReplaceAll(local, "%20", " "), isGap)
	name := []rune(strings.Join(words, " "))
	return strings.TrimSpace(string(name[:min(len(name), maxName)]))
}

// isPronounceable reports whether an English voice can read a name. It would only describe the
// letters of another script.
func isPronounceable(name string) bool {
	isForeign := func(r rune) bool { return unicode.IsLetter(r) && !unicode.Is(unicode.Latin, r) }
	return name != "" && !strings.ContainsFunc(name, isForeign)
}
