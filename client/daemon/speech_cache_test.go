package daemon

import "testing"

func TestTheSpeechThatWasUsedLongestAgoMakesRoom(t *testing.T) {
	var s speech
	half := make([]int16, maxCachedSpeech/2)
	for _, phrase := range []string{"one", "two", "one", "three"} {
		s.keep(phrase, half)
	}
	if len(s.cache) != 2 || s.cached("one") == nil || s.cached("three") == nil {
		t.Errorf("it holds %d phrases, of which the oldest is %q", len(s.cache), s.cache[0].phrase)
	}
}
