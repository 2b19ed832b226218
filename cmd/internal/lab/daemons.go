package lab

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config/tomlfile"
	"github.com/mcptt/mcptt/media/audio"
	"github.com/mcptt/mcptt/media/pcm"
	"github.com/mcptt/mcptt/media/wav"
	"github.com/mcptt/mcptt/transport/capture"
)

const (
	startTimeout     = 30 * time.Second
	greetingTime     = 40 * time.Millisecond // for each radio, to answer the greetings of the last
	maxParallelHosts = 8                     // hosts that are set up, or collected from

	pollInterval = 20 * time.Millisecond
)

// These are the files in a radio's folder.
const (
	settingsFile = "radio.toml"
	socketFile   = "radio.sock"
	keyFile      = "radio.keys"
	micFile      = "mic.wav"
)

// host is a place where one real daemon runs, in a folder of its own.
type host interface {
	// settings are those that put the radio on its link there.
	settings() []tomlfile.Entry
	// send copies the files of the radio's local folder there.
	send(ctx context.Context) error
	// launch starts the daemon, with its control socket at socketFile in the local folder.
	launch(args []string) (*process, error)
	read(ctx context.Context, file string) ([]byte, error)
	close()
}

// hostMaker gives a radio its host. dir is the radio's local folder.
type hostMaker func(r *radio, dir string) (host, error)

// daemons is the backend on real processes.
type daemons struct {
	s      *Scenario
	r      *Result
	dir    string
	bridge *bridge // on netns
	nodes  []*node

	// mu guards the result. The goroutine that plays the scenario holds it except in wait.
	mu      sync.Mutex
	running context.Context // ends at close
	cancel  context.CancelFunc
	workers sync.WaitGroup
}

// node is one radio, with its host and its daemon.
type node struct {
	*radio
	host     host
	dir      string
	client   *api.Client
	process  *process
	launches int
	offset   time.Duration // its clock less ours
}

func (b *daemons) each(ctx context.Context, do func(context.Context, *node) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxParallelHosts)
	for _, n := range b.nodes {
		group.Go(func() error {
			if err := do(ctx, n); err != nil {
				return fmt.Errorf("%s: %w", n.name, err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (b *daemons) boot(ctx context.Context) (err error) {
	b.running, b.cancel = context.WithCancel(context.Background())
	b.dir, err = os.MkdirTemp("", "mcptt-lab")
	if err != nil {
		return err
	}
	newHost, err := b.provider()
	if err != nil {
		return err
	}
	for i, r := range b.s.radios {
		n := &node{radio: r, dir: filepath.Join(b.dir, fmt.Sprint(i))}
		n.client = api.NewClient(filepath.Join(n.dir, socketFile))
		if err := os.Mkdir(n.dir, 0o700); err != nil {
			return err
		}
		n.host, err = newHost(r, n.dir)
		if err != nil {
			return err
		}
		b.nodes = append(b.nodes, n)
	}
	b.connect(network{rules: b.s.paths})
	err = b.each(ctx, func(ctx context.Context, n *node) error {
		if err := b.writeFiles(n); err != nil {
			return err
		}
		if err := n.host.send(ctx); err != nil {
			return err
		}
		return b.launch(ctx, n)
	})
	if err != nil {
		return err
	}
	time.Sleep(warmUp + time.Duration(len(b.nodes))*greetingTime)
	b.awaitCalm(ctx)
	b.mu.Lock()
	b.r.Start = time.Now()
	return nil
}

// awaitCalm is for a large crowd, whose start fills a small machine for longer than it takes to greet. Its
// radios take those stalls for multicast that is held, and would wait seconds at a press.
func (b *daemons) awaitCalm(ctx context.Context) {
	const largeCrowd, interval = 64, 500 * time.Millisecond
	seesHold := func(n *node) bool {
		status, err := n.client.Status(ctx)
		return err == nil && status.Link.Quality != nil && status.Link.Quality.MulticastDelayMS > 0
	}
	deadline := time.Now().Add(startTimeout)
	for len(b.nodes) > largeCrowd && time.Now().Before(deadline) && slices.ContainsFunc(b.nodes, seesHold) {
		time.Sleep(interval)
	}
}

func (b *daemons) provider() (hostMaker, error) {
	switch b.r.On {
	case Netns:
		b.bridge = newBridge(b.r.Seed, len(b.s.radios))
		return b.bridge.newHost, nil
	case SSH:
		return readInventory(b.r.options.Inventory, b.s.radios)
	default:
		return onLoopback(), nil
	}
}

func entry(key, value string) tomlfile.Entry {
	return tomlfile.Entry{Key: key, Values: []string{value}}
}

// writeFiles writes a radio's files into its local folder.
func (b *daemons) writeFiles(n *node) (err error) {
	entries := slices.Concat(n.entries, n.host.settings(), []tomlfile.Entry{entry("state_dir", "."), entry("pcap_received", "false")})
	if file := b.r.keys[n.index]; file != nil {
		entries = append(entries, entry("keys", keyFile))
		err = file.Save(filepath.Join(n.dir, keyFile))
	}
	if n.mic != nil {
		entries = append(entries, entry("mic", "wav:"+micFile))
		err = errors.Join(err, wav.WriteFile(filepath.Join(n.dir, micFile), n.mic))
	}
	return errors.Join(err, os.WriteFile(filepath.Join(n.dir, settingsFile), formatSettings(entries), 0o600))
}

func (n *node) records() bool {
	return n.settings.Speaker.Driver == audio.Default || n.settings.Speaker.Driver == audio.WAV
}

func heardFile(launch int) string   { return fmt.Sprintf("heard%d.wav", launch) }
func captureFile(launch int) string { return fmt.Sprintf("sent%d.pcap", launch) }

func (b *daemons) launch(ctx context.Context, n *node) (err error) {
	n.launches++
	args := []string{"daemon", "--config", settingsFile, "--socket", socketFile, "--pcap", captureFile(n.launches)}
	args = append(args, "--set", "stay_awake=false") // logind refuses it over ssh, and a crowd would each ask.
	if n.records() {
		args = append(args, "--speaker", "wav:"+heardFile(n.launches))
	}
	n.process, err = n.host.launch(args)
	if err != nil {
		return err
	}
	status, err := n.awaitLink(ctx)
	if err != nil {
		return err
	}
	if b.r.On == SSH {
		n.offset = n.measureClockOffset(ctx)
	}
	events, err := n.client.Events(b.running)
	if err != nil {
		return err
	}
	record, offset := b.r.Radios[n.index], n.offset
	record.ClockOffsetMS = milliseconds(offset)
	record.Address, _ = netip.ParseAddr(status.Link.Addr)
	b.workers.Go(func() {
		for e := range events {
			e.Time = e.Time.Add(-offset)
			b.mu.Lock()
			if !b.r.isOver() {
				b.r.record(n.radio, e)
			}
			b.mu.Unlock()
		}
	})
	return nil
}

func (n *node) awaitLink(ctx context.Context) (status api.Status, err error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		status, err = n.client.Status(ctx)
		if err == nil && status.Link.Up {
			return status, nil
		}
		select {
		case <-time.After(pollInterval):
		case <-n.process.done:
			return status, fmt.Errorf("the daemon did not start: %s", n.process.lastLogLine())
		case <-ctx.Done():
			return status, fmt.Errorf("the daemon did not come on the air (%w): %s", ctx.Err(), n.process.lastLogLine())
		}
	}
}

// measureClockOffset believes the quickest of a few exchanges, and is right to within half of it.
func (n *node) measureClockOffset(ctx context.Context) (offset time.Duration) {
	const exchanges = 8
	quickest := time.Hour
	for range exchanges {
		asked := time.Now()
		status, err := n.client.Status(ctx)
		if trip := time.Since(asked); err == nil && trip < quickest {
			quickest = trip
			offset = status.Time.Sub(asked.Add(trip / 2))
		}
	}
	return offset
}

func (b *daemons) now() time.Duration { return time.Since(b.r.Start) }

func (b *daemons) wait(ctx context.Context, until time.Duration, done func() bool) error {
	for b.now() < until && ctx.Err() == nil && (done == nil || !done()) {
		b.mu.Unlock()
		time.Sleep(min(until-b.now(), pollInterval))
		b.mu.Lock()
	}
	return ctx.Err()
}

func (b *daemons) do(q *request) {
	b.workers.Go(func() {
		_, err := b.nodes[q.radio.index].client.Do(b.running, q.step.request)
		b.mu.Lock()
		defer b.mu.Unlock()
		if !b.r.isOver() {
			q.done = true
			q.doneAt = b.now()
			q.err = err
		}
	})
}

func (b *daemons) crash(r *radio) { b.nodes[r.index].process.stop(syscall.SIGKILL) }

func (b *daemons) start(ctx context.Context, r *radio) error { return b.launch(ctx, b.nodes[r.index]) }

func (b *daemons) connect(n network) {
	if b.bridge != nil {
		b.bridge.connect(n)
	}
}

func (b *daemons) collect(ctx context.Context) error {
	b.stopAll()
	sent := make([][]capture.Packet, len(b.nodes))
	err := b.each(ctx, func(ctx context.Context, n *node) (err error) {
		record := b.r.Radios[n.index]
		for launch := 1; launch <= n.launches && err == nil; launch++ {
			var content []byte
			content, err = n.host.read(ctx, captureFile(launch))
			if err != nil {
				break
			}
			_ = capture.Read(bytes.NewReader(content), func(p capture.Packet) { // a crash may have cut it off
				p.Time = p.Time.Add(-n.offset)
				p.Payload = slices.Clone(p.Payload)
				sent[n.index] = append(sent[n.index], p)
			})
			if n.records() {
				content, err = n.host.read(ctx, heardFile(launch))
				record.heard = pcm.AppendSamples(record.heard, content[min(len(content), wav.HeaderSize):])
			}
		}
		return errors.Join(err, os.WriteFile(filepath.Join(b.r.options.Out, n.name+".log"), []byte(n.process.log.String()), 0o644))
	})
	end := b.r.Start.Add(b.r.length)
	b.r.packets = slices.DeleteFunc(slices.Concat(sent...), func(p capture.Packet) bool { return p.Time.After(end) })
	slices.SortStableFunc(b.r.packets, func(p, q capture.Packet) int { return p.Time.Compare(q.Time) })
	return err
}

func (b *daemons) stopAll() {
	var stopping sync.WaitGroup
	for _, n := range b.nodes {
		if n.process != nil {
			stopping.Go(func() { n.process.stop(syscall.SIGTERM) })
		}
	}
	stopping.Wait()
}

func (b *daemons) close() {
	if !b.r.Start.IsZero() {
		b.mu.Unlock()
	}
	b.cancel()
	b.stopAll()
	_ = b.each(context.Background(), func(_ context.Context, n *node) error {
		n.host.close()
		return nil
	})
	b.workers.Wait()
	if b.bridge != nil {
		b.bridge.close()
	}
	os.RemoveAll(b.dir)
}
