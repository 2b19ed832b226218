package client_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/sim"
)

// script is a mixed run as data, so that it can be cut down, printed and kept. Its text is:
//
//	version 1
//	seed 7                         of the radios and the network
//	keys                           if they have them
//	weather {"Loss":0.2}           a sim.Path
//	wifi {"AccessPoint":true}      a sim.WiFi, if the link is that
//	set r0 queue=true              a line of that radio's settings
//	at 1.25s r0 ptt/press {}       a route with its request, or a fault with its length
//	at 2s r1 keys/load {}          the update of mixedFleet
type script struct {
	seed     uint64
	keyed    bool
	weather  sim.Path
	wifi     *sim.WiFi
	settings []setting
	steps    []step
}

type setting struct{ radio, line string }

type step struct {
	at                time.Duration
	radio, what, with string
}

// The faults. Each lasts for the time that its step gives.
const (
	crash        = "crash"
	linkDown     = "link-down"
	sendsFail    = "sends-fail"
	micUnplugged = "mic-unplugged"
	outOfRange   = "out-of-range"
	abandon      = "abandon" // its oldest request that is still waiting
	wrongDate    = "wrong-date"
)

func (s script) String() string {
	lines := []string{"version 1", fmt.Sprint("seed ", s.seed)}
	if s.keyed {
		lines = append(lines, "keys")
	}
	if s.weather != (sim.Path{}) {
		weather, _ := json.Marshal(s.weather)
		lines = append(lines, "weather "+string(weather))
	}
	if s.wifi != nil {
		wifi, _ := json.Marshal(s.wifi)
		lines = append(lines, "wifi "+string(wifi))
	}
	for _, set := range s.settings {
		lines = append(lines, "set "+set.radio+" "+set.line)
	}
	for _, st := range s.steps {
		lines = append(lines, fmt.Sprint("at ", st.at, " ", st.radio, " ", st.what, " ", st.with))
	}
	return strings.Join(lines, "\n") + "\n"
}

func parseScript(text string) (s script, err error) {
	for line := range strings.Lines(text) {
		word, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		switch word {
		case "", "#":
		case "version":
			if rest != "1" {
				err = fmt.Errorf("version %s is not known", rest)
			}
		case "seed":
			_, err = fmt.Sscan(rest, &s.seed)
		case "keys":
			s.keyed = true
		case "weather":
			err = json.Unmarshal([]byte(rest), &s.weather)
		case "wifi":
			err = json.Unmarshal([]byte(rest), &s.wifi)
		case "set":
			radio, value, _ := strings.Cut(rest, " ")
			s.settings = append(s.settings, setting{radio, value})
		case "at":
			parts := append(strings.SplitN(rest, " ", 4), "", "", "")
			st := step{radio: parts[1], what: parts[2], with: parts[3]}
			st.at, err = time.ParseDuration(parts[0])
			s.steps = append(s.steps, st)
		default:
			err = fmt.Errorf("%q begins no line", word)
		}
		if err != nil {
			return s, fmt.Errorf("%q: %w", line, err)
		}
	}
	return s, nil
}

// radios are those that the script names at all.
func (s script) radios() (names []string) {
	for _, set := range s.settings {
		names = append(names, set.radio)
	}
	for _, st := range s.steps {
		names = append(names, st.radio)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// shrink cuts a script down for as long as it still fails.
func (s script) shrink(fails func(script) bool) script {
	for before := ""; before != s.String(); {
		before = s.String()
		for _, simplify := range []func(*script){func(s *script) { s.keyed = false }, func(s *script) { s.weather, s.wifi = sim.Path{}, nil }} {
			simpler := s
			simplify(&simpler)
			if fails(simpler) {
				s = simpler
			}
		}
		s.steps = fewest(s.steps, func(steps []step) bool {
			return fails(script{s.seed, s.keyed, s.weather, s.wifi, s.settings, steps})
		})
		s.settings = fewest(s.settings, func(settings []setting) bool {
			return fails(script{s.seed, s.keyed, s.weather, s.wifi, settings, s.steps})
		})
	}
	return s
}

// fewest drops ever smaller stretches of a list, while what is left still fails.
func fewest[T any](list []T, fails func([]T) bool) []T {
	for size := (len(list) + 1) / 2; size > 0; size /= 2 {
		for start := 0; start < len(list); {
			rest := slices.Concat(list[:start], list[min(start+size, len(list)):])
			if fails(rest) {
				list = rest
			} else {
				start += size
			}
		}
	}
	return list
}

// dice draws a script.
type dice struct {
	*rand.Rand
	names []string
}

func among[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) upTo(limit time.Duration) time.Duration {
	return time.Duration(d.Int64N(int64(limit/ms))) * ms
}

// unusual has each setting that the core reads, at values other than its default. A key that
// begins "group." is that of the group "all", and one that begins "peer." that of the peer r0.
var unusual = []string{
	"queue=true", "queue=true", "queue=true", "keep_queued=true", "priority=5", "priority=255", "answer='auto'", "answer='auto'", "confirm=true",
	"tones=true", "tones=true", "tones=true", "speaker='default'", "designated=false", "share_location=false", "aliases=['medic']", "aliases=['medic']", "organization='Red'",
	"timers='fast'", "timers='standard'", "codec='pcma'", "remedies_off=['R4']", "remedies_off=['R8']", "remedies_off=['W12']", "relay='lan'",
	"network.delivery='multicast'", "network.delivery='unicast'", "audio.packet_time='60ms'",
	"network.extensions=false", "network.atak='239.2.3.1:6969'", "network.private_port=9500",
	"audio.vox=true", "audio.mic_standby=true", "audio.redundancy=0", "audio.jitter_margin='100ms'", "audio.volume=-6", "audio.recordings='kept'",
	"controls.missed='gpio:GPIO24'",
	"catch_up.confirm=false", "catch_up.texts='5s'", "catch_up.speech='0s'", "catch_up.speech='4s'", "catch_up.speech_kib=512",
	"limits.group_calls=1", "limits.private_calls=1", "limits.queue=1", "limits.peers=1",
	"timer.talkback='1s'", "timer.talkback='1s'", "timer.no_answer='1s'", "timer.T206='2s'", "timer.T230='3s'", "timer.TFG13='4s'", "timer.TFP8='4s'",
	"allow.private_call=false", "allow.callees=['r0','r1']", "allow.callers=['r0','r1']", "allow.auto_call=false", "allow.manual_call=false",
	"allow.auto_answer=false", "allow.hide_reason=true", "allow.open_mic=true", "allow.open_mic=true",
	"allow.emergency_call=false", "allow.emergency_upgrade=false", "allow.cancel_emergency=false",
	"allow.imminent_peril_call=false", "allow.imminent_peril_upgrade=false", "allow.cancel_imminent_peril=false",
	"allow.emergency_private_call=false", "allow.cancel_private_emergency=false", "allow.alert=false", "allow.cancel_alert=false",
	"allow.broadcast=false", "allow.regroup=false", "allow.transfer=false", "allow.forward=false", "allow.remote_call=false",
	"allow.remote_callers=['r0','r1']", "allow.remote_callers=['r1','r2']", "allow.remote_callers=['r0','r2']", "allow.aliases=['medic']",
	"allow.floor_priority=3", "allow.call_priority=3",
	"group.acknowledge=true", "group.acknowledge=true", "group.priority=7", "group.includes=['second']", "group.bridge='239.192.41.1:38801'",
	"group.allow_emergency=false", "group.allow_imminent_peril=false", "group.allow_alert=false", "group.allow_text=false",
	"peer.address='10.0.0.1'", "peer.max_priority=2",
}

const mixedTime = 20 * second

// drawScript gives every fifth run keys, and every other one a link with no faults. Every sixth is on Wi-Fi.
func drawScript(seed uint64) script {
	d := dice{Rand: rand.New(rand.NewPCG(seed, 2))}
	s := script{seed: seed, keyed: seed%5 == 4}
	faulty := seed%2 == 1
	if faulty {
		s.weather = sim.Path{Delay: d.upTo(10 * ms), Jitter: d.upTo(30 * ms), Loss: float64(d.IntN(35)) / 100, Burst: among(d, 1., 3.), Duplicate: among(d, 0, 0.05)}
	}
	if seed%6 == 5 {
		s.wifi = new(drawWiFi(d.Rand, &s.weather))
	}
	for i := range 2 + d.IntN(4) {
		d.names = append(d.names, fmt.Sprint("r", i))
	}
	for _, name := range d.names {
		s.settings = append(s.settings, setting{name, twoGroups})
		for range d.IntN(9) {
			s.settings = append(s.settings, setting{name, among(d, unusual...)})
		}
	}
	pace := among(d, 200*ms, 600*ms, 1500*ms)
	for at := second; at < mixedTime; at += among(d, 0, ms, d.upTo(pace/4), d.upTo(pace), d.upTo(pace)) {
		s.steps = append(s.steps, d.steps(at, faulty)...)
	}
	if s.keyed {
		i := d.IntN(len(s.steps))
		s.steps = slices.Insert(s.steps, i, step{s.steps[i].at, among(d, d.names...), new(api.LoadKeys).Route(), "{}"})
	}
	return s
}

func (d dice) steps(at time.Duration, faulty bool) []step {
	radio, other := among(d, d.names...), among(d, d.names...)
	made := func(radio string, request api.Request) step {
		fields, _ := json.Marshal(request)
		return step{at, radio, request.Route(), string(fields)}
	}
	switch roll := d.IntN(40); {
	case roll < 4 && faulty:
		return []step{{at, radio, among(d, crash, linkDown, sendsFail, sendsFail, micUnplugged, outOfRange, wrongDate), d.upTo(2 * second).String()}}
	case roll == 4:
		return []step{{at, radio, abandon, "0s"}}
	case roll == 5: // calls that cross
		return []step{made(radio, d.call(other)), made(other, d.call(radio))}
	case roll == 6:
		return []step{made(radio, &api.Alert{}), made(radio, &api.Press{})}
	default:
		return []step{made(radio, d.request(other))}
	}
}

func (d dice) options() api.CallOptions {
	return api.CallOptions{
		Floor: among(d, "", "", api.FloorMe, api.FloorThem), Emergency: d.oneIn(8), Alert: d.oneIn(16),
		Priority: among(d, 0, 0, 9), As: among(d, "", "", "", "", "", "medic"),
	}
}

func (d dice) call(targets ...string) *api.Call {
	c := &api.Call{Targets: targets, Auto: d.oneIn(2), Duplex: d.oneIn(3), CallOptions: d.options()}
	if c.Duplex {
		c.Floor = ""
	}
	return c
}

func (d dice) request(other string) api.Request {
	group, target := among(d, "", "", "", "all", "second"), among(d, other, other, other, "@medic")
	id, source := among(d, "", "", "", "", fmt.Sprint(1+d.IntN(4))), among(d, "", "", "headset")
	options := d.options()
	if options.Floor == api.FloorThem {
		options.Floor = ""
	}
	if d.oneIn(2) {
		return among[api.Request](d,
			&api.Press{Group: group, Source: source}, &api.Press{Call: id, Source: source}, &api.Release{Source: source}, &api.Release{Source: source},
			&api.Talk{Group: group, Call: id, Milliseconds: 1 + d.IntN(2000)}, &api.Answer{Call: id}, d.call(target),
		)
	}
	clip := []byte{0, 0}
	return among[api.Request](d,
		d.call(target, among(d, d.names...)), &api.Talk{To: other, Auto: d.oneIn(2), Milliseconds: 500}, &api.Talk{Call: id, Sound: clip},
		&api.GroupCall{Group: group, CallOptions: options, Listen: d.oneIn(4)}, &api.GroupCall{Group: group, ImminentPeril: true, Confirm: true},
		&api.GroupCall{Group: group, Broadcast: true, CallOptions: api.CallOptions{Floor: options.Floor}},
		&api.GroupCall{Members: []string{other, "r0"}, Broadcast: d.oneIn(6), CallOptions: options},
		&api.GroupLeave{Group: group}, &api.GroupSelect{Group: group}, &api.Hangup{Call: id}, &api.Hangup{}, &api.Reject{Call: id, Quiet: d.oneIn(2)},
		&api.Upgrade{Call: id, To: among(d, api.Emergency, api.ImminentPeril)}, &api.Downgrade{Call: id},
		&api.Alert{Group: group}, &api.Alert{Cancel: true}, &api.Alert{Cancel: true}, &api.Transfer{Call: id, Target: target},
		&api.Forward{When: among(d, api.ForwardAlways, api.ForwardNoAnswer, api.ForwardNow, api.ForwardOff), Target: target},
		&api.RemoteCall{User: other, Target: among(d, "all", "second", "r0", "r1")}, &api.Text{To: among(d, "", other), Text: "hello"},
		&api.Alias{Name: "medic", On: d.oneIn(2)}, &api.QueuePosition{Call: id},
		among[api.Request](d,
			&api.Locate{Location: &api.Location{Latitude: 47, Longitude: 8}}, &api.Replay{}, &api.Replay{Missed: true}, &api.Volume{Decibels: 3}, &api.LinkTest{Count: 5},
			&api.Parrot{Seconds: 3}, &api.MarkRead{IDs: []string{"00"}}, &api.SoundCheck{Tone: true},
		),
	)
}
