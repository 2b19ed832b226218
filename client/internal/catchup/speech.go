package catchup

import (
	"crypto/sha256"
	"encoding/hex"
	"math"
	"slices"
	"time"

	"github.com/mcptt/mcptt/client/internal/security"
	"github.com/mcptt/mcptt/client/internal/voice"
	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/offnet/ext"
)

// This file is what is kept of a burst: its RTP payloads as they were sent, which its description
// vouches for by a digest.

const (
	// A burst is refused if it claims more than a radio ever puts into one.
	longestSpeech = voice.LongestStretch + time.Second
	maxPayloads   = int(longestSpeech / pcm.FrameTime)
	maxOctets     = maxPayloads * 200
	// payloadOverhead is the memory that each takes beside its octets.
	payloadOverhead = 24
)

// need is why a radio wants the payloads of a burst.
type need uint8

const (
	notNeeded need = iota
	toCarry
	toPlay // The user has missed it, and has not played it since.
)

// Speech is a burst, of which any payloads may be lacking.
type Speech struct {
	Span
	Length time.Duration
	Format codec.Format

	size     int // octets
	digest   string
	payloads [][]byte // nil if none is held; else nil where one is lacking
	lacking  int
	filled   int // octets
	need     need
	search   search
}

// Describe returns the elements that do, for a burst of this user's with all its payloads.
func Describe(spoken *voice.SpokenBurst, user string, payloads [][]byte) ext.Elements {
	size := 0
	for _, payload := range payloads {
		size += len(payload)
	}
	return ext.Elements{
		Kind: security.Burst, From: user, Groups: []string{spoken.Call.Group}, Codec: string(spoken.Format.Name), Parameters: parametersOf(spoken.Format),
		SSRC: spoken.SSRC, Sequence: uint32(spoken.First), Count: uint32(spoken.Count), Size: uint32(size),
		Length: uint32(spoken.Length.Milliseconds()), Digest: digestOfPayloads(payloads),
	}
}

// parametersOf leaves out those that a decoder does not need.
func parametersOf(f codec.Format) string {
	if f.Name != codec.AMRWB {
		return ""
	}
	return f.Parameters
}

// speechOf returns nil for a description that is out of bounds, or of an unknown codec.
func speechOf(e *ext.Elements) *Speech {
	formats := codec.Formats()
	i := slices.IndexFunc(formats, func(f codec.Format) bool { return string(f.Name) == e.Codec })
	length := time.Duration(e.Length) * time.Millisecond
	if i < 0 || e.Count == 0 || e.Count > uint32(maxPayloads) || e.Size > uint32(maxOctets) || e.Sequence > math.MaxUint16 || length > longestSpeech {
		return nil
	}
	s := &Speech{Span: Span{e.SSRC, uint16(e.Sequence), int(e.Count)}, Length: length, Format: formats[i], size: int(e.Size), digest: e.Digest}
	if s.Format.Name == codec.AMRWB {
		s.Format.Parameters = e.Parameters
	}
	return s
}

func digestOfPayloads(payloads [][]byte) string {
	const size = 16
	h := sha256.New()
	for _, payload := range payloads {
		h.Write([]byte{byte(len(payload) >> 8), byte(len(payload))})
		h.Write(payload)
	}
	return hex.EncodeToString(h.Sum(nil)[:size])
}

// IsWhole reports whether all payloads are here, and are the talker's.
func (s *Speech) IsWhole() bool { return s.payloads != nil && s.lacking == 0 }

// Payloads returns those of a burst that IsWhole. They are never changed.
func (s *Speech) Payloads() [][]byte { return s.payloads }

func (s *Speech) cost() int { return s.size + s.Count*payloadOverhead }

func (s *Speech) discard() { s.payloads = nil }

func (item *Item) isMissed() bool { return item.Speech != nil && item.Speech.need == toPlay }

// add takes a copy of a payload, and reports whether that was lacking. If that shows the whole to be
// false, all are lacking again.
func (s *Speech) add(index int, payload []byte) (isNew bool) {
	if s.payloads == nil {
		s.startOver()
	}
	if index >= s.Count || s.payloads[index] != nil || len(payload) == 0 {
		return false
	}
	s.payloads[index] = slices.Clone(payload)
	s.lacking--
	s.filled += len(payload)
	if s.filled > s.size || (s.lacking == 0 && digestOfPayloads(s.payloads) != s.digest) {
		s.startOver()
		s.search.isMisled = true
	}
	return true
}

func (s *Speech) startOver() {
	s.payloads = make([][]byte, s.Count)
	s.lacking, s.filled = s.Count, 0
}

// gaps returns the first few runs that are lacking, as a question names them.
func (s *Speech) gaps() (indexes []uint16) {
	isLacking := func(i int) bool { return i < s.Count && (s.payloads == nil || s.payloads[i] == nil) }
	for i := 0; i < s.Count && len(indexes) < 2*maxAsked; i++ {
		first := i
		for isLacking(i) {
			i++
		}
		if i > first {
			indexes = append(indexes, uint16(first), uint16(i-first))
		}
	}
	return indexes
}
