package env

import (
	"encoding/binary"
	"math/rand/v2"
	"time"
)

// Fill makes b, whose length is a multiple of eight, random.
func Fill(random *rand.Rand, b []byte) {
	for ; len(b) > 0; b = b[8:] {
		binary.BigEndian.PutUint64(b, random.Uint64())
	}
}

// RandomWait returns a time from 0 up to limit, or 0 unless that is positive.
func RandomWait(random *rand.Rand, limit time.Duration) time.Duration {
	if limit <= 0 {
		return 0
	}
	return time.Duration(random.Int64N(int64(limit)))
}
