package api

// Request is a command to the radio. It is posted as JSON to "/v1/" and its Route.
type Request interface{ Route() string }

// Requests returns a new, empty request of every kind.
func Requests() []Request {
	return []Request{
		new(Talk), new(Press), new(Release), new(Call), new(GroupCall), new(GroupLeave), new(GroupSelect),
		new(Answer), new(Reject), new(Hangup), new(Upgrade), new(Downgrade), new(Alert), new(Transfer), new(Forward),
		new(RemoteCall), new(Alias), new(Locate), new(Text), new(Replay), new(Volume), new(LinkTest), new(Parrot),
		new(QueuePosition), new(MarkRead), new(LoadKeys),
	}
}

func (*Talk) Route() string          { return "talk" }
func (*Press) Route() string         { return "ptt/press" }
func (*Release) Route() string       { return "ptt/release" }
func (*Call) Route() string          { return "call" }
func (*GroupCall) Route() string     { return "group/call" }
func (*GroupLeave) Route() string    { return "group/leave" }
func (*GroupSelect) Route() string   { return "group/select" }
func (*Answer) Route() string        { return "answer" }
func (*Reject) Route() string        { return "reject" }
func (*Hangup) Route() string        { return "hangup" }
func (*Upgrade) Route() string       { return "upgrade" }
func (*Downgrade) Route() string     { return "downgrade" }
func (*Alert) Route() string         { return "alert" }
func (*Transfer) Route() string      { return "transfer" }
func (*Forward) Route() string       { return "forward" }
func (*RemoteCall) Route() string    { return "remote-call" }
func (*Alias) Route() string         { return "alias" }
func (*Locate) Route() string        { return "location" }
func (*Text) Route() string          { return "text" }
func (*Replay) Route() string        { return "replay" }
func (*Volume) Route() string        { return "volume" }
func (*LinkTest) Route() string      { return "linktest" }
func (*QueuePosition) Route() string { return "ptt/position" }
func (*MarkRead) Route() string      { return "text/read" }
func (*Parrot) Route() string        { return "parrot" }
func (*LoadKeys) Route() string      { return "keys/load" }
