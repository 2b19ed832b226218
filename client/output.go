package client

import "time"

// finish ends an input. It runs what is due only now, so that a packet which waited in a queue
// is heard before the timer that it would have stopped.
func (u *UE) finish() *Output {
	out := &u.out
	out.Deadline = u.runTimers()
	u.collect(out)
	holder := u.microphone.Holder()
	out.Capture = u.microphone.IsWanted()
	out.Playing = u.speaker.IsPlaying()
	out.InCall = u.calls.Count() > 0
	out.Talking = holder != nil && holder.HasFloor() && u.calls.Count() == 1
	return out
}

// Hearing returns what has been heard so far of each burst that has not ended, if the settings ask
// for recordings. A driver that stores these now and then loses little to a power cut. Each burst
// still comes whole in Output.Recordings, with the same Serial. A Sound may be empty, and may be
// kept but not changed.
func (u *UE) Hearing() (parts []Recording) {
	for _, r := range u.lines.Hearing() {
		parts = append(parts, Recording(r))
	}
	return parts
}

// runTimers goes round until nothing is due, and returns the next deadline.
func (u *UE) runTimers() time.Duration {
	now := u.clock.Now()
	for {
		u.calls.Settle()
		next := Never
		for _, part := range u.timed {
			deadline := part.Deadline()
			next = min(next, deadline)
			if deadline <= now {
				part.Advance()
			}
		}
		if next > now {
			return next
		}
	}
}

// collect takes from the layers what the driver is to do. Send and Replies keep their memory.
func (u *UE) collect(out *Output) {
	out.Listen = u.link.FlushEndpoints()
	out.Events = u.events.Flush()
	out.Phrases = u.phrases.Flush()
	u.position.MeasureEvents(out.Events)
	out.Store = (*State)(u.store.Flush())
	out.Send, out.Replies = out.Send[:0], out.Replies[:0]
	out.Recordings, out.Jobs = nil, nil
	for _, d := range u.link.Flush() {
		out.Send = append(out.Send, Datagram{To: d.To, Payload: d.Payload, Far: d.Far, OnLink: d.OnLink})
	}
	for _, r := range u.requests.Flush() {
		out.Replies = append(out.Replies, Reply{Ticket: Ticket(r.Ticket), Result: r.Result, Err: r.Err})
	}
	for _, r := range u.recorder.Flush() {
		out.Recordings = append(out.Recordings, Recording(r))
	}
	for _, j := range u.jobs.Flush() {
		out.Jobs = append(out.Jobs, (*Job)(j))
	}
}
