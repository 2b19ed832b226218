package daemon

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/mcptt/mcptt/client/api"
	"github.com/mcptt/mcptt/client/config"
	"github.com/mcptt/mcptt/client/internal/device"
)

// controls ties buttons, lamps and a position receiver to the radio. They use it as any
// client of the API could.
type controls struct {
	d       *daemon
	ctx     context.Context
	workers sync.WaitGroup
}

// startControls returns a function that lets go of every device. That one is for other
// goroutines, or for when the loop has ended.
func (d *daemon) startControls(life context.Context, s *config.Settings) (stop func()) {
	ctx, cancel := context.WithCancel(life)
	c := &controls{d: d, ctx: ctx}
	set := s.Controls
	c.buttons("ptt", set.PTT, c.ptt)
	c.buttons("emergency", set.Emergency, c.afterHolding(set.Hold, &api.Alert{}))
	c.buttons("cancel", set.Cancel, c.afterHolding(set.Hold, &api.Alert{Cancel: true}))
	c.buttons("next-group", set.NextGroup, func(string) func(bool) { return c.nextGroup })
	c.buttons("missed", set.Missed, func(string) func(bool) { return c.playMissed })
	c.watchLamps(slices.Concat(
		c.startLamps("transmit", set.Transmit, isTransmitting),
		c.startLamps("receive", set.Receive, isReceiving),
		c.startLamps("emergency", set.EmergencyLamp, showsEmergency),
	))
	if s.Position != "" {
		c.workers.Go(func() { c.followPosition(s.Position) })
	}
	return func() {
		cancel()
		c.workers.Wait()
	}
}

// run follows one device, whose warning has the given code and goes when it does.
func (c *controls) run(code, spec string, follow func(health func(error))) {
	c.workers.Go(func() {
		defer c.d.report(code, nil)
		follow(func(err error) {
			if err != nil {
				err = fmt.Errorf("%s does not work: %w", spec, err)
			}
			c.d.report(code, err)
		})
	})
}

func (c *controls) buttons(name string, specs []string, action func(source string) func(pressed bool)) {
	for i, spec := range specs {
		code := fmt.Sprintf("button-%s-%d", name, i+1)
		c.run(code, spec, func(health func(error)) {
			device.Button{Open: func() (device.Input, error) { return device.OpenInput(spec) }, Changed: action(code), Health: health}.Follow(c.ctx)
		})
	}
}

func (c *controls) ptt(source string) func(pressed bool) {
	return func(pressed bool) {
		if pressed {
			c.d.postRequest(&api.Press{Source: source})
		} else {
			c.d.postRequest(&api.Release{Source: source})
		}
	}
}

func (c *controls) afterHolding(hold time.Duration, request api.Request) func(string) func(pressed bool) {
	return func(string) func(bool) { return device.AfterHolding(hold, func() { c.d.postRequest(request) }) }
}

func (c *controls) nextGroup(pressed bool) {
	if pressed {
		c.d.post(func() { c.d.submit(&api.GroupSelect{Group: c.d.ue.Status().NextGroup()}, nil) })
	}
}

// playMissed needs no reply, since the UE tells the user of a refusal with a prompt.
func (c *controls) playMissed(pressed bool) {
	if pressed {
		c.d.postRequest(&api.Replay{Missed: true})
	}
}
