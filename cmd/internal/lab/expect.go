package lab

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/api"
	toml "github.com/mcptt/mcptt/client/config/tomlfile"
)

// expectation is one [[expect]]: about an event, a sound, a KPI or the number of talkers.
type expectation struct {
	where, text   string
	radios        []*radio
	except        []*radio
	after, before time.Duration

	event  api.EventType
	fields []toml.Entry // that the event must have
	count  int          // if unset, any but none

	heard, notHeard string
	sound           []int16
	likeness        float64

	kpi        string
	percentile float64
	under      time.Duration

	talkers int // at once, at the most; unset if it is not about that
}

const (
	// nothing, as the value of heard, expects silence.
	nothing  = "nothing"
	unset    = -1
	maxCount = 1 << 20
	// defaultLikeness is what speech through a speech codec scores; see pcm.Likeness.
	defaultLikeness = 0.8
	// firstEventField is the index in api.Event of the first field after the time and the type.
	firstEventField = 2
)

// eventFields are the JSON names of the fields that an expectation may ask of an event.
func eventFields() (names []string) {
	for _, field := range reflect.VisibleFields(reflect.TypeFor[api.Event]())[firstEventField:] {
		if !field.Anonymous {
			names = append(names, jsonName(field))
		}
	}
	return names
}

func jsonName(field reflect.StructField) string {
	name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	return name
}

// fieldOf takes one of those names.
func fieldOf(e api.Event, name string) reflect.Value {
	value := reflect.ValueOf(e)
	fields := reflect.VisibleFields(value.Type())
	i := slices.IndexFunc(fields, func(field reflect.StructField) bool { return jsonName(field) == name })
	return value.FieldByIndex(fields[i].Index)
}

func (p *parser) expect(entries []toml.Entry) (err error) {
	x := &expectation{where: entries[0].Where, before: maxDuration, count: unset, likeness: defaultLikeness, percentile: kpiPercentile, talkers: unset}
	sound := func(variable *string) toml.Value {
		return toml.Parsed(variable, func(file string) (_ string, err error) {
			if file != nothing {
				x.sound, err = p.sound(file)
			}
			return file, err
		})
	}
	fields := []toml.Field{
		{Key: "radio", Value: p.radioList(&x.radios)}, {Key: "except", Value: p.radioList(&x.except)},
		{Key: "after", Value: toml.Duration(&x.after, 0, maxDuration)}, {Key: "before", Value: toml.Duration(&x.before, 0, maxDuration)},
		{Key: "event", Value: toml.Parsed(&x.event, eventType)}, {Key: "count", Value: toml.Int(&x.count, 0, maxCount)},
		{Key: "heard", Value: sound(&x.heard)}, {Key: "not_heard", Value: sound(&x.notHeard)}, {Key: "likeness", Value: toml.Float(&x.likeness, 0, 1)},
		{Key: "kpi", Value: toml.Choice(&x.kpi, access, setUp, mouthToEar, lateEntry)}, {Key: "percentile", Value: toml.Float(&x.percentile, 1, 100)},
		{Key: "under", Value: toml.Duration(&x.under, 0, maxDuration)}, {Key: "talkers", Value: toml.Int(&x.talkers, 0, maxRadios)},
	}
	for _, name := range eventFields() {
		var value string
		fields = append(fields, toml.Field{Key: name, Value: toml.Text(&value)})
	}
	if err := assignAll(fields, entries); err != nil {
		return err
	}
	var words []string
	for _, e := range entries {
		e.Key = strings.ToLower(strings.ReplaceAll(e.Key, "-", "_"))
		if slices.Contains(eventFields(), e.Key) {
			x.fields = append(x.fields, e)
		}
		words = append(words, e.Key+" "+strings.Join(e.Values, " "))
	}
	x.text = strings.Join(words, ", ")
	p.expects = append(p.expects, x)
	if x.radios == nil {
		x.radios = p.radios
	}
	x.radios = slices.DeleteFunc(slices.Clone(x.radios), func(r *radio) bool { return slices.Contains(x.except, r) })
	if problem := x.problem(); problem != "" {
		return entries[0].Errorf("%s", problem)
	}
	return nil
}

// problem catches an expectation that could never fail, or never hold.
func (x *expectation) problem() string {
	kinds := slices.DeleteFunc([]bool{x.event != "", x.heard != "", x.notHeard != "", x.kpi != "", x.talkers != unset}, func(set bool) bool { return !set })
	hasEventKeys := x.fields != nil || x.count != unset
	hasTimeSpan := x.after > 0 || x.before < maxDuration
	aboutSound := x.heard != "" || x.notHeard != ""
	switch {
	case len(kinds) != 1:
		return "an [[expect]] needs exactly one of event, heard, not_heard, kpi and talkers"
	case len(x.radios) == 0 || x.after >= x.before:
		return "this [[expect]] covers no radio, or no time"
	case x.event == "" && hasEventKeys, x.kpi == "" && x.under > 0:
		return "count and the fields of an event go with event, and under goes with kpi"
	case aboutSound && hasTimeSpan, x.notHeard == nothing:
		return "heard and not_heard are about a sound, over the whole run; for a stretch of time, expect the event burst.ended"
	case aboutSound && slices.ContainsFunc(x.radios, (*radio).deaf):
		return `a radio with speaker = "none" records nothing; expect the event burst.ended`
	default:
		return ""
	}
}

func eventType(text string) (api.EventType, error) {
	var names []string
	for _, t := range api.EventTypes() {
		names = append(names, string(t))
		if string(t) == text {
			return t, nil
		}
	}
	return "", fmt.Errorf("there is no event %q%s", text, toml.Suggest(text, names))
}
