package lab

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/api"
	toml "github.com/mcptt/mcptt/client/config/tomlfile"
	"github.com/mcptt/mcptt/cmd/internal/say"
	"github.com/mcptt/mcptt/media/pcm"
)

const (
	// maxProblems and maxEventsShown keep a verdict to a few lines.
	maxProblems    = 3
	maxEventsShown = 4
	// silentLevel is the pcm.Level up to which a radio has heard nothing.
	silentLevel = 10
)

// Verdict is the outcome of one expectation, or of one step that went wrong.
type Verdict struct {
	Where   string `json:"where"`
	What    string `json:"what"`
	Passed  bool   `json:"passed"`
	Instead string `json:"instead,omitempty"`
}

func (x *expectation) judge(r *Result) Verdict {
	var problems []string
	switch {
	case x.kpi != "":
		problems = append(problems, x.judgeKPI(r))
	case x.talkers != unset:
		problems = append(problems, x.judgeTalkers(r))
	default:
		for _, radio := range x.radios {
			if problem := x.judgeRadio(r, r.Radios[radio.index]); problem != "" {
				problems = append(problems, radio.name+" "+problem)
			}
		}
	}
	if len(problems) > maxProblems {
		problems = append(problems[:maxProblems], fmt.Sprint("and likewise ", len(problems)-maxProblems, " more"))
	}
	instead := say.Join("; ", problems...)
	return Verdict{x.where, x.text, instead == "", instead}
}

func (x *expectation) within(at time.Duration) bool {
	return (x.after == 0 || x.after <= at) && at <= x.before // the start includes the warm-up
}

func (x *expectation) judgeRadio(r *Result, record *Record) string {
	length := pcm.Duration(len(record.heard)).Round(10 * time.Millisecond)
	switch {
	case x.event != "":
		return x.judgeEvents(r, record)
	case x.heard == nothing:
		return say.If(pcm.Level(record.heard) > silentLevel, fmt.Sprint("heard ", length, " of sound"))
	}
	score := pcm.Compare(x.sound, record.heard).Score
	wasHeard := score >= x.likeness
	mustBeHeard := x.notHeard == ""
	return say.If(wasHeard != mustBeHeard, fmt.Sprintf("heard %v of sound, with a likeness of %.2f", length, score))
}

func (x *expectation) judgeEvents(r *Result, record *Record) string {
	matching := 0
	var alike []string
	for _, e := range record.Events {
		if e.Type != x.event {
			continue
		}
		at := e.Time.Sub(r.Start)
		alike = append(alike, fmt.Sprintf("at %.3f s %q", at.Seconds(), say.Event(e)))
		if x.within(at) && x.matches(e) {
			matching++
		}
	}
	switch {
	case matching == x.count, x.count == unset && matching > 0:
		return ""
	case alike == nil:
		return fmt.Sprintf("had no %s at all", x.event)
	default:
		return fmt.Sprintf("had %d that match; its %s were %s", matching, x.event, strings.Join(alike[:min(len(alike), maxEventsShown)], ", "))
	}
}

func (x *expectation) matches(e api.Event) bool {
	return !slices.ContainsFunc(x.fields, func(want toml.Entry) bool { return !isValue(fieldOf(e, want.Key), strings.TrimSpace(want.Values[0])) })
}

// isValue takes a list of users as their names, in any order, with spaces between.
func isValue(field reflect.Value, wanted string) bool {
	encoded, _ := json.Marshal(field.Interface()) // an event always encodes
	switch got := field.Interface().(type) {
	case []string:
		names := strings.Fields(wanted)
		isAbsent := func(name string) bool {
			return !slices.ContainsFunc(got, func(id string) bool { return isName(id, name) })
		}
		return string(encoded) == wanted || (len(names) == len(got) && !slices.ContainsFunc(names, isAbsent))
	case string:
		return isName(got, wanted)
	default:
		return isName(string(bytes.Trim(encoded, `"`)), wanted)
	}
}

func isName(id, name string) bool {
	return id == name || say.Name(id) == name || strings.HasPrefix(id, "sip:"+name+"@")
}

func (x *expectation) judgeKPI(r *Result) string {
	all := r.kpi(x.kpi)
	chosen := KPI{}
	for _, s := range all.Samples {
		if x.within(s.at) && slices.ContainsFunc(x.radios, func(r *radio) bool { return r.name == s.Radio }) {
			chosen.Samples = append(chosen.Samples, s)
		}
	}
	if chosen.Samples == nil {
		return "nothing happened that it measures"
	}
	limit := cmp.Or(milliseconds(x.under), all.LimitMS)
	return say.If(chosen.Percentile(x.percentile) >= limit, fmt.Sprintf("it was %.0f ms, over %d samples", chosen.Percentile(x.percentile), len(chosen.Samples)))
}

// judgeTalkers lets turns overlap by as long as a hand-over may take.
func (x *expectation) judgeTalkers(r *Result) string {
	const handOver = 100 * time.Millisecond
	var turns []span
	for _, radio := range x.radios {
		for _, s := range r.Radios[radio.index].spans {
			s.from = max(s.from, x.after)
			s.to = min(s.to, x.before) - handOver
			if s.kind == talking && s.from < s.to {
				turns = append(turns, s)
			}
		}
	}
	for _, turn := range turns {
		var names []string
		for _, other := range turns {
			sameGroup := other.group == turn.group && other.group != ""
			if sameGroup && other.from <= turn.from && turn.from < other.to {
				names = append(names, other.radio)
			}
		}
		if len(names) > x.talkers {
			return fmt.Sprintf("at %.3f s, %s talked at once", turn.from.Seconds(), strings.Join(names, " and "))
		}
	}
	return ""
}

// judgeSteps gives a verdict for each command that was to fail, or that failed unasked.
func (r *Result) judgeSteps() {
	for _, q := range r.requests {
		refusal := &api.Error{Code: "failed"}
		errors.As(q.err, &refusal)
		v := Verdict{Where: q.step.where, What: q.radio.name + ": " + q.step.words}
		wentWell := q.err == nil && (q.done || isEndless(q.step.request))
		switch want := q.step.fails; {
		case want == mayFail, want == "" && wentWell:
			continue
		case !q.done:
			v.Instead = "it had not finished when the run ended"
		case q.err == nil:
			v.What += " fails"
			v.Instead = "it succeeded"
		case want == failsAnyhow || want == refusal.Code:
			v.What += " fails"
			v.Passed = true
		default:
			v.Instead = fmt.Sprintf("it failed with %s: %v", refusal.Code, q.err)
		}
		r.Verdicts = append(r.Verdicts, v)
	}
}

// isEndless reports whether a request lasts until its user lets go.
func isEndless(request api.Request) bool {
	talk, isTalk := request.(*api.Talk)
	return isTalk && talk.Sound == nil && talk.Milliseconds == 0
}
