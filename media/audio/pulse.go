package audio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/jfreymuth/pulse/proto"

	"github.com/mcptt/mcptt/media/pcm"
)

// This driver speaks through the library's protocol layer. Its stream types share
// state between goroutines without locks, and can hang when the server goes away.

var (
	errNoServer   = errors.New("no PulseAudio or PipeWire server answers")
	errStreamLost = errors.New("the sound server or the device went away")
)

const (
	chunkBytes     = 2 * Chunk
	maxUnreadBytes = 2 * pcm.Rate
	// The server's blocks drift against our chunks, so sound waits for up to one block.
	blockBytes = chunkBytes / 2
	maxLead    = 10
)

var (
	pulseFormat = proto.SampleSpec{Format: proto.FormatInt16LE, Channels: 1, Rate: pcm.Rate}
	pulseMono   = proto.ChannelMap{proto.ChannelMono}
)

// pulseStream is a connection to the server that carries one stream.
type pulseStream struct {
	client  *proto.Client
	conn    net.Conn
	light   *lightConn
	index   uint32
	timer   *time.Timer
	stirred chan struct{} // something below has changed
	chunks  int           // passed so far
	scratch []byte

	mu       sync.Mutex
	wanted   int    // bytes that a playback stream is owed
	captured []byte // of a record stream, not yet read
	lead     int    // chunks written beyond what the server asks for
	lost     bool
}

func connectPulse() (*pulseStream, error) {
	conn, err := dialPulse()
	if err != nil {
		return nil, fmt.Errorf("%w (%w)", errNoServer, err)
	}
	s := &pulseStream{client: &proto.Client{}, conn: conn, timer: time.NewTimer(0), stirred: make(chan struct{}, 1)}
	s.client.Callback = s.handle
	s.client.SetTimeout(patience(0))
	if s.light, err = newLightConn(conn); err == nil {
		s.client.Open(s.light)
		err = authenticate(s.client)
	}
	if err == nil {
		name := proto.PropList{"application.name": proto.PropListString("mcptt")}
		err = s.client.Request(&proto.SetClientName{Props: name}, &proto.SetClientNameReply{})
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// handle runs on the library's goroutine.
func (s *pulseStream) handle(message any) {
	s.mu.Lock()
	switch m := message.(type) {
	case *proto.Request:
		s.wanted += int(m.Length)
	case *proto.Underflow: // this machine is too busy for so little in hand, so stay a chunk further ahead
		if s.lead < maxLead {
			s.lead++
			s.wanted += chunkBytes
		}
	case *proto.DataPacket:
		if len(s.captured) < maxUnreadBytes {
			s.captured = append(s.captured, m.Data...)
		}
	case *proto.ConnectionClosed, *proto.PlaybackStreamKilled, *proto.RecordStreamKilled:
		s.lost = true
	}
	s.mu.Unlock()
	select {
	case s.stirred <- struct{}{}:
	default:
	}
}

// until waits for take, which runs under the lock, to succeed.
func (s *pulseStream) until(take func() bool) error {
	s.chunks++
	s.timer.Reset(patience(s.chunks))
	for {
		s.mu.Lock()
		done, lost := take(), s.lost
		s.mu.Unlock()
		if lost {
			return errStreamLost
		} else if done {
			return nil
		}
		select {
		case <-s.stirred:
		case <-s.timer.C:
			return errStalled
		}
	}
}

func (s *pulseStream) Close() {
	s.timer.Stop()
	s.conn.Close()
}

func streamProperties(name string) proto.PropList {
	return proto.PropList{"media.name": proto.PropListString(name)}
}

func openPulseMicrophone(name string) (Microphone, error) {
	s, err := connectPulse()
	if err != nil {
		return nil, err
	}
	err = s.client.Request(&proto.CreateRecordStream{
		SampleSpec: pulseFormat, ChannelMap: pulseMono, ChannelVolumes: proto.ChannelVolumes{uint32(proto.VolumeNorm)},
		SourceIndex: proto.Undefined, SourceName: name, DirectOnInputIndex: proto.Undefined,
		// If a named device is unplugged, the server must not open another microphone in its place.
		NoMove:          name != "",
		BufferMaxLength: maxUnreadBytes, BufferFragSize: blockBytes, AdjustLatency: true,
		Properties: streamProperties("Radio microphone"),
	}, &proto.CreateRecordStreamReply{})
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *pulseStream) Read(chunk []int16) error {
	return s.until(func() bool {
		if len(s.captured) < chunkBytes {
			return false
		}
		pcm.AppendSamples(chunk[:0], s.captured[:chunkBytes])
		s.captured = s.captured[:copy(s.captured, s.captured[chunkBytes:])]
		return true
	})
}

func openPulseSpeaker(name string, buffer time.Duration) (Speaker, error) {
	s, err := connectPulse()
	if err != nil {
		return nil, err
	}
	var reply proto.CreatePlaybackStreamReply
	err = s.client.Request(&proto.CreatePlaybackStream{
		SampleSpec: pulseFormat, ChannelMap: pulseMono, ChannelVolumes: proto.ChannelVolumes{uint32(proto.VolumeNorm)},
		SinkIndex: proto.Undefined, SinkName: name, NoMove: name != "",
		BufferMaxLength: proto.Undefined, BufferTargetLength: uint32(2 * pcm.Samples(buffer)), AdjustLatency: true,
		BufferMinimumRequest: blockBytes, BufferPrebufferLength: chunkBytes,
		Properties: streamProperties("Radio speaker"),
	}, &reply)
	if err != nil {
		s.Close()
		return nil, err
	}
	s.index = reply.StreamIndex
	s.handle(&proto.Request{Length: reply.Missing})
	return s, nil
}

func (s *pulseStream) Await() error { return s.until(func() bool { return s.wanted > 0 }) }

// Write frames the sound itself. The library would send the head apart, which wakes the
// server twice, and would not report a failure.
func (s *pulseStream) Write(chunk []int16) error {
	var head [20]byte // length and channel; no offset and no flags
	binary.BigEndian.PutUint32(head[:], uint32(2*len(chunk)))
	binary.BigEndian.PutUint32(head[4:], s.index)
	s.scratch = pcm.AppendBytes(append(s.scratch[:0], head[:]...), chunk)
	s.mu.Lock()
	s.wanted -= 2 * len(chunk)
	s.mu.Unlock()
	_, err := s.light.Write(s.scratch)
	return err
}

func pulseDevices() (devices []Device, err error) {
	s, err := connectPulse()
	if err != nil {
		return nil, err
	}
	defer s.Close()
	var sources proto.GetSourceInfoListReply
	var sinks proto.GetSinkInfoListReply
	if err := errors.Join(s.client.Request(&proto.GetSourceInfoList{}, &sources), s.client.Request(&proto.GetSinkInfoList{}, &sinks)); err != nil {
		return nil, err
	}
	for _, source := range sources {
		devices = append(devices, Device{Spec{Pulse, source.SourceName}.String(), Input, source.Device})
	}
	for _, sink := range sinks {
		devices = append(devices, Device{Spec{Pulse, sink.SinkName}.String(), Output, sink.Device})
	}
	return devices, nil
}
