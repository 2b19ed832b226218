package atak

import (
	"encoding/xml"
	"strings"
	"time"

	"github.com/mcptt/mcptt/client/api"
)

const (
	cotLife    = 75 * time.Second // until an event is stale
	cotUnknown = 9999999          // metres, for a height or an error that is not known
	cotTime    = "2006-01-02T15:04:05.000Z"
)

type cotType string

const (
	cotPosition  cotType = "a-f-G-U-C" // a friendly ground unit
	cotEmergency cotType = "b-a-o-tbl"
	cotCancel    cotType = "b-a-o-can"
)

// cot is a Cursor-on-Target event.
type cot struct {
	XMLName xml.Name `xml:"event"`
	Version string   `xml:"version,attr"`
	UID     string   `xml:"uid,attr"`
	Type    cotType  `xml:"type,attr"`
	How     string   `xml:"how,attr"`
	Time    string   `xml:"time,attr"`
	Start   string   `xml:"start,attr"`
	Stale   string   `xml:"stale,attr"`
	Point   cotPoint `xml:"point"`
	Contact struct {
		Callsign string `xml:"callsign,attr"`
	} `xml:"detail>contact"`
	Link      *cotLink  `xml:"detail>link"`
	Emergency *cotAlarm `xml:"detail>emergency"`
	Remarks   *string   `xml:"detail>remarks"`
}

type cotPoint struct {
	Latitude  float64 `xml:"lat,attr"`
	Longitude float64 `xml:"lon,attr"`
	Height    int     `xml:"hae,attr"`
	Circle    int     `xml:"ce,attr"`
	Vertical  int     `xml:"le,attr"`
}

type cotLink struct {
	UID      string  `xml:"uid,attr"`
	Type     cotType `xml:"type,attr"`
	Relation string  `xml:"relation,attr"`
}

type cotAlarm struct {
	Type     string `xml:"type,attr,omitempty"`
	Cancel   bool   `xml:"cancel,attr,omitempty"`
	Callsign string `xml:",chardata"`
}

// newCoT makes an event. An alert is one of its own, linked to its user's.
func newCoT(kind cotType, user string, at api.Location, now time.Time) cot {
	now = now.UTC()
	e := cot{
		Version: "2.0", UID: "mcptt-" + user, Type: kind, How: "m-g", Point: pointOf(at),
		Time: now.Format(cotTime), Start: now.Format(cotTime), Stale: now.Add(cotLife).Format(cotTime),
	}
	name, _, _ := strings.Cut(strings.TrimPrefix(user, "sip:"), "@")
	e.Contact.Callsign = strings.ReplaceAll(name, "%20", " ")
	if kind == cotPosition {
		return e
	}
	e.Link = &cotLink{UID: e.UID, Type: cotPosition, Relation: "p-p"}
	e.UID += "-9-1-1"
	e.Emergency = &cotAlarm{Cancel: kind == cotCancel, Callsign: e.Contact.Callsign}
	if kind == cotEmergency {
		e.Emergency.Type = "911 Alert"
		e.Remarks = new("") // ATAK keeps a detail that an update leaves out.
	}
	return e
}

// markLastKnown says, in the marker's title too, that its user may no longer be there.
func (e *cot) markLastKnown(remarks string) {
	e.Contact.Callsign += " (last known position)"
	e.Remarks = &remarks
	e.Point.Circle = cotUnknown
}

// markUnconfirmed says, in the marker's title too, that an alert may be an old one.
func (e *cot) markUnconfirmed() {
	e.Contact.Callsign += " (unconfirmed)"
	e.Emergency.Callsign += " (unconfirmed)"
	e.Remarks = new(strings.TrimSpace("Unconfirmed: its radio has not answered, so this may be a recording of an earlier alert. " + *e.Remarks))
}

func pointOf(at api.Location) cotPoint {
	p := cotPoint{Latitude: at.Latitude, Longitude: at.Longitude, Height: cotUnknown, Circle: cotUnknown, Vertical: cotUnknown}
	if at.Accuracy > 0 {
		p.Circle = at.Accuracy
	}
	return p
}
