package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/mcptt/mcptt/client/api"
)

// scene is what a fakeRadio reports.
type scene struct {
	Status  api.Status
	Peers   []api.Peer
	History []api.Event
}

// fakeRadio serves a scene on a host's control socket, and notes what is posted.
type fakeRadio struct {
	mu     sync.Mutex
	scene  scene
	posted buffer
}

func (h *host) fakeRadio(s scene) *fakeRadio {
	f := &fakeRadio{scene: s}
	listener, err := net.Listen("unix", h.path("mcptt.sock"))
	if err != nil {
		h.t.Fatal(err)
	}
	server := &http.Server{Handler: f}
	go func() { _ = server.Serve(listener) }() // It returns at Close.
	h.t.Cleanup(func() { server.Close() })
	return f
}

func (f *fakeRadio) show(s scene) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.scene = s
}

func (f *fakeRadio) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	f.mu.Lock()
	s := f.scene
	f.mu.Unlock()
	encoder := json.NewEncoder(w) // A client that has gone needs no answer.
	switch route := strings.TrimPrefix(r.URL.Path, "/v1/"); route {
	case "status":
		_ = encoder.Encode(s.Status)
	case "peers":
		_ = encoder.Encode(s.Peers)
	case "history":
		_ = encoder.Encode(s.History)
	case "events":
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	default:
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintf(&f.posted, "%s %s\n", route, body)
		_ = encoder.Encode(api.Result{Outcome: "replaying", Seconds: 7, Missed: s.Status.Missed})
	}
}

func uris(names ...string) []string {
	ids := []string{}
	for _, name := range names {
		ids = append(ids, "sip:"+name+"@mcptt.local")
	}
	return ids
}

var basecamp = &api.Location{Latitude: 47.3769, Longitude: 8.5417}

// peerAt places a peer so many metres east and north of basecamp.
func peerAt(name string, east, north float64) api.Peer {
	at := &api.Location{Latitude: basecamp.Latitude + north/111_195, Longitude: basecamp.Longitude + east/75_298}
	return api.Peer{ID: uris(name)[0], Path: api.PathMulticast, Location: at, Offset: basecamp.OffsetTo(at), LastHeard: time.Now()}
}

// calmScene has a team with two side by side, one stale, one far away and one with no position.
func calmScene() scene {
	fire := uris("fire")[0]
	stale := peerAt("erin", -260, -120)
	stale.Location.Stale = true
	stale.DistanceStale = true
	return scene{
		Status: api.Status{
			ID: uris("alice")[0], Protection: "keyed", Location: basecamp, Peers: 6, Link: api.Link{Iface: "wlan0", Addr: "10.88.0.1", Up: true},
			Groups: []api.Group{{ID: fire, Selected: true}, {ID: uris("command")[0]}}, Audio: api.Audio{LevelDB: -96},
			Calls: []api.CallStatus{}, Alerts: []api.AlertFrom{}, Warnings: []api.Warning{},
			LastBurst: &api.SentBurst{Group: fire, AgeSeconds: 4, Audience: api.Audience{HeardBy: uris("bob", "carol", "dave"), MissedBy: uris(), CannotSay: uris("gus")}},
		},
		Peers: []api.Peer{
			peerAt("bob", 249, 232), peerAt("carol", 243, 226), peerAt("dave", -90, 150), stale, peerAt("frank", 9000, -8000),
			{ID: uris("gus")[0], Path: api.PathUnicast, LossPercent: 20},
		},
		History: []api.Event{{Time: time.Now(), Type: api.TextReceived, User: uris("bob")[0], Group: fire, Text: "North bridge is closed", AgeSeconds: 420, By: uris("carol")[0]}},
	}
}

// troubledScene adds a burst that nobody heard, missed messages, a carried alert and texts that wait.
func troubledScene() scene {
	s := calmScene()
	fire, hana := uris("fire")[0], peerAt("hana", 150, -280)
	s.Status.LastBurst.Audience = api.Audience{HeardBy: uris(), MissedBy: uris("bob", "carol")}
	s.Status.Missed = []api.MissedBurst{{User: uris("bob")[0], Group: fire, Seconds: 4, AgeSeconds: 130}, {User: uris("dave")[0], Group: fire, Seconds: 3, AgeSeconds: 40}}
	s.Status.Alerts = []api.AlertFrom{{User: hana.ID, Group: fire, Location: hana.Location, Offset: hana.Offset, By: uris("dave")[0], AgeSeconds: 180}}
	s.Status.WaitingTexts = 2
	return s
}

// crowdedScene has 50 peers, of whom every fifth missed the last burst.
func crowdedScene() scene {
	s := calmScene()
	s.Peers = nil
	s.Status.Peers = 50
	audience := api.Audience{CannotSay: []string{"10.88.0.99"}}
	for i := range s.Status.Peers {
		p := peerAt(fmt.Sprintf("unit%02d", i), float64(i*i*37%500-250), float64(i*83%500-250))
		p.Emergency = i == 7
		s.Peers = append(s.Peers, p)
		if i%5 == 0 {
			audience.MissedBy = append(audience.MissedBy, p.ID)
		} else {
			audience.HeardBy = append(audience.HeardBy, p.ID)
		}
	}
	s.Status.LastBurst.Audience = audience
	return s
}
