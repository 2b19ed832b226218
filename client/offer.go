package client

import (
	"errors"
	"slices"

	"github.com/mcptt/mcptt/media/codec"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/ext"
	"github.com/mcptt/mcptt/offnet/monp"
	"github.com/mcptt/mcptt/offnet/sdp"
)

// This file makes and reads SDP.

// ownFormats lists every format that works here, the configured one first.
func (u *UE) ownFormats() (formats []codec.Format) {
	for _, f := range codec.Formats() {
		if err := f.Name.Available(); err != nil {
			if f.Name == u.cfg.Codec {
				u.health.notice(warnCodec, "%v; other codecs are offered in its place", err)
			}
			continue
		}
		variants := []codec.Format{f}
		if f.Name == codec.AMRWB {
			f.PayloadType, f.Parameters = f.PayloadType+1, "octet-align=1;"+f.Parameters
			if variants = append(variants, f); u.cfg.Audio.OctetAlign {
				slices.Reverse(variants)
			}
		}
		if f.Name == u.cfg.Codec {
			formats = append(variants, formats...)
		} else {
			formats = append(formats, variants...)
		}
	}
	return formats
}

// describeMedia returns the SDP that offers, or answers with, formats at the given endpoints.
func (u *UE) describeMedia(at endpoints, formats []codec.Format, elements ext.Elements) sdp.Description {
	d := sdp.Description{Origin: u.wire.link.Addr, Audio: at.audio, Floor: at.floor, Queueing: u.cfg.Queue}
	for _, f := range formats {
		d.Formats = append(d.Formats, sdp.Format{PayloadType: f.PayloadType, Encoding: f.Encoding, Parameters: f.Parameters})
	}
	if u.cfg.Network.Extensions {
		d.Extension = elements.String()
	}
	return d
}

func (u *UE) offerText(at endpoints, request ext.Elements) string {
	d := u.describeMedia(at, u.ownFormats(), request)
	return d.Marshal()
}

// formatsIn returns the formats of d that this program knows, installed or not.
func formatsIn(d sdp.Description) (formats []codec.Format) {
	for _, f := range d.Formats {
		if format, ok := codec.Recognize(f.PayloadType, f.Encoding, f.Parameters); ok {
			formats = append(formats, format)
		}
	}
	return formats
}

// firstUsable returns the format of d that this radio would send.
func firstUsable(d sdp.Description) (codec.Format, error) {
	problem := errors.New("a call offers no codec that this radio has: opus, amr-wb, pcmu or pcma")
	for _, f := range formatsIn(d) {
		if problem = f.Name.Available(); problem == nil {
			return f, nil
		}
	}
	return codec.Format{}, problem
}

// readMedia parses a peer's SDP, and reports whether this radio can use it. A group's
// media must be multicast and have floor control; a private call's must be unicast.
func (u *UE) readMedia(text string, multicast bool) (sdp.Description, bool) {
	d, err := sdp.Parse(text)
	for _, at := range endpointsOf(d).appendTo(nil) {
		if at.Addr().IsMulticast() != multicast || at.Addr() != d.Audio.Addr() || at.Port() == monp.Port || at.Port() == relay.Port || at.Port() < 1024 {
			err = sdp.ErrUnusable
		}
	}
	if err != nil || d.Audio == d.Floor || multicast && !d.Floor.IsValid() {
		u.wire.counters.Malformed++
		return d, false
	}
	if _, err := firstUsable(d); err != nil {
		u.health.notice(warnCodec, "%v", err)
		return d, false
	}
	return d, true
}
