package env

import "time"

// Pace is a token bucket that is counted in time. The zero value is full.
type Pace struct{ paidUntil time.Duration }

// ReadyAt returns from when more may be spent, by one who may run ahead by so much credit.
func (p *Pace) ReadyAt(credit time.Duration) time.Duration { return p.paidUntil - credit }

// Spend pays for one thing, of which there is to be one in each interval.
func (p *Pace) Spend(now, interval time.Duration) { p.paidUntil = max(p.paidUntil, now) + interval }

// Take spends, unless the credit is used up.
func (p *Pace) Take(now, interval, credit time.Duration) (allowed bool) {
	if now < p.ReadyAt(credit) {
		return false
	}
	p.Spend(now, interval)
	return true
}
