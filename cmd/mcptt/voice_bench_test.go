package main

import (
	"flag"
	"math"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/media/wav"
)

var (
	voiceTime  = flag.Duration("voice", time.Minute, "how long BenchmarkVoice listens to each system")
	voiceFlags = flag.String("voice-flags", "", "more flags for its radios")
)

// The baseline: GStreamer, tuned for delay.
const (
	baselineSender = "pulsesrc device=mic.monitor buffer-time=40000 latency-time=10000 ! audio/x-raw,rate=16000,channels=1 ! " +
		"opusenc frame-size=20 bitrate=24000 audio-type=voice complexity=5 inband-fec=true packet-loss-percentage=10 ! " +
		"rtpopuspay pt=96 ! udpsink host=239.192.0.9 port=5004 multicast-iface=eth0 auto-multicast=false sync=false"
	baselineReceiver = "udpsrc address=239.192.0.9 port=5004 multicast-iface=eth0 caps=application/x-rtp,media=audio,encoding-name=OPUS,clock-rate=48000,payload=96 ! " +
		"rtpjitterbuffer do-lost=true latency=20 ! rtpopusdepay ! opusdec plc=true ! audio/x-raw,rate=16000,channels=1 ! " +
		"pulsesink device=spk buffer-time=20000 latency-time=10000 sync=false"
)

// track is the loudness of a sink, for each millisecond from start.
type track struct {
	start  time.Time
	levels []float64
}

func record(b *testing.B, sink string, length time.Duration) <-chan track {
	source, err := audio.OpenMicrophone(audio.Spec{Driver: audio.Pulse, Name: sink + ".monitor"}, 0)
	if err != nil {
		b.Fatal(err)
	}
	done := make(chan track, 1)
	go func() {
		defer source.Close()
		var t track
		var starts []time.Time // as each chunk's arrival implies it
		for chunk := make([]int16, audio.Chunk); len(t.levels) < int(length.Milliseconds()) && source.Read(chunk) == nil; {
			for part := range slices.Chunk(chunk, pcm.Rate/1000) {
				t.levels = append(t.levels, pcm.Level(part))
			}
			starts = append(starts, time.Now().Add(-time.Duration(len(t.levels))*time.Millisecond))
		}
		slices.SortFunc(starts, time.Time.Compare)
		t.start = starts[len(starts)/2]
		done <- t
	}()
	return done
}

func sum(levels []float64) (total float64) {
	for _, level := range levels {
		total += level
	}
	return total
}

// compare finds the delay of each two seconds, and counts the times that loud speech
// came out as near silence for 10 ms.
func compare(said, heard track) (delays []float64, dropouts int) {
	const window, longest, gap, loud = 2000, 400, 10, 1000
	skew := heard.start.Sub(said.start).Seconds() * 1000
	for at := window; at+window+longest+gap < min(len(said.levels), len(heard.levels)); at += window {
		best, bestScore := 0, math.Inf(-1)
		for lag := -longest; lag < longest; lag++ {
			score := 0.0
			for i := at; i < at+window; i++ {
				score -= math.Abs(said.levels[i] - heard.levels[i+lag])
			}
			if score > bestScore {
				best, bestScore = lag, score
			}
		}
		delays = append(delays, float64(best)+skew)
		for i := at; i < at+window; i++ {
			// The speech must be loud on both sides too, so that a shortened pause is no dropout.
			around := min(sum(said.levels[i-gap:i]), sum(said.levels[i:i+gap]), sum(said.levels[i+gap:i+2*gap]))
			if around > loud*gap && sum(heard.levels[i+best:i+best+gap]) < around/20 {
				dropouts++
				i += 10 * gap
			}
		}
	}
	return delays, dropouts
}

func percentile(values []float64, percent int) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)*percent+99)/100-1]
}

// BenchmarkVoice carries speech from one null sink to another, first with the baseline.
func BenchmarkVoice(b *testing.B) {
	l := newLAN(b)
	alice, bob := l.add("alice"), l.add("bob")
	alice.pulse()
	server := alice.env[len(alice.env)-1]
	bob.env = append(bob.env, server)
	b.Setenv("PULSE_SERVER", strings.TrimPrefix(server, "PULSE_SERVER="))
	const settling = 10 * time.Second
	speech := sound(b, "/usr/share/codec2/raw/speech_orig_16k.wav")
	if err := wav.WriteFile(alice.path("speech.wav"), slices.Repeat(speech, 2+int((settling+*voiceTime)/pcm.Duration(len(speech))))); err != nil {
		b.Fatal(err)
	}
	measure := func(b *testing.B, sender, receiver *process) {
		defer alice.spawn("paplay", "-d", "mic", "--latency-msec=500", "speech.wav").stop(syscall.SIGKILL)
		// A new recorder changes a sink's pace, which neither system should pay for.
		record(b, "mic", settling+time.Second)
		record(b, "spk", settling+time.Second)
		time.Sleep(settling)
		said, heard := record(b, "mic", *voiceTime), record(b, "spk", *voiceTime)
		used := load(*voiceTime, sender, receiver)
		delays, dropouts := compare(<-said, <-heard)
		b.Logf("each 2 s: %.0f ms", delays)
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(percentile(delays, 50), "ms")
		b.ReportMetric(percentile(delays, 100), "ms-worst")
		b.ReportMetric(float64(dropouts), "dropouts")
		b.ReportMetric(used[0], "%cpu-talking")
		b.ReportMetric(used[1], "%cpu-listening")
	}
	b.Run("gstreamer", func(b *testing.B) {
		bob.expect(bob.gstreamer("fakesrc num-buffers=1 ! fakesink"), 0) // makes the registry
		receiver, sender := bob.gstreamer(baselineReceiver), alice.gstreamer(baselineSender)
		defer receiver.stop(syscall.SIGKILL)
		defer sender.stop(syscall.SIGKILL)
		measure(b, sender, receiver)
		b.ReportMetric(sender.megabytes()+receiver.megabytes(), "MB")
	})
	b.Run("mcptt", func(b *testing.B) {
		for _, h := range []*host{alice, bob} {
			h.start(strings.Fields("--mic pulse:mic.monitor --speaker pulse:spk --set timer.T206=1h " + *voiceFlags)...)
		}
		bob.do("talk --file " + woman)
		alice.sees(api.BurstEnded)
		alice.do("ptt press")
		measure(b, alice.daemon, bob.daemon)
		b.ReportMetric(max(alice.daemon.megabytes(), bob.daemon.megabytes()), "MB")
		b.ReportMetric(float64(bob.daemon.figure("status", "RssAnon"))*1024/1e6, "MB-not-file")
		reception := bob.status().Calls[0].Reception[0]
		b.ReportMetric(float64(reception.Concealed), "concealed")
		b.ReportMetric(reception.BufferMS, "ms-buffer")
	})
}
