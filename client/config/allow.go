package config

// Allow is the [allow] table: what this radio's user may do, and have done to it.
type Allow struct {
	// PrivateCall allows placing private calls. Default: true. Key: allow.private_call.
	PrivateCall bool
	// AutoCall allows asking for automatic commencement. Default: true. Key: allow.auto_call.
	AutoCall bool
	// ManualCall allows asking for manual commencement. Default: true. Key: allow.manual_call.
	ManualCall bool
	// AutoAnswer honours a caller's wish for automatic commencement, and joins temporary groups
	// without ringing. Default: true. Key: allow.auto_answer.
	AutoAnswer bool
	// HideReason withholds why a call was declined. Default: false. Key: allow.hide_reason.
	HideReason bool
	// OpenMic opens the microphone in a duplex call that was answered automatically. Default: false.
	// Key: allow.open_mic.
	OpenMic bool
	// Callers are the users whose private calls and temporary groups are received. Default: Anyone.
	// Key: allow.callers.
	Callers []string
	// Callees are the users that may be called, or put in a temporary group. Default: Anyone. Key:
	// allow.callees.
	Callees []string
	// RemoteCallers are the users that may make this radio place a call. With sealed signalling, that
	// opens its microphone. Default: none. Key: allow.remote_callers.
	RemoteCallers []string
	// Aliases are the functional aliases that may be held. Default: Anyone. Key: allow.aliases.
	Aliases []string

	// EmergencyCall allows starting emergency group calls. Default: true. Key: allow.emergency_call.
	EmergencyCall bool
	// EmergencyUpgrade allows upgrading a running group call to emergency. Default: true. Key:
	// allow.emergency_upgrade.
	EmergencyUpgrade bool
	// CancelEmergency allows ending the emergency that another user gave a group call. Default: true.
	// Key: allow.cancel_emergency.
	CancelEmergency bool
	// ImminentPerilCall allows starting imminent peril calls. Default: true. Key:
	// allow.imminent_peril_call.
	ImminentPerilCall bool
	// ImminentPerilUpgrade allows upgrading a running group call to imminent peril. Default: true.
	// Key: allow.imminent_peril_upgrade.
	ImminentPerilUpgrade bool
	// CancelImminentPeril allows ending another user's imminent peril. Default: true. Key:
	// allow.cancel_imminent_peril.
	CancelImminentPeril bool
	// EmergencyPrivateCall allows placing emergency private calls, or upgrading to one. Default: true.
	// Key: allow.emergency_private_call.
	EmergencyPrivateCall bool
	// CancelPrivateEmergency allows downgrading an emergency private call. Default: true. Key:
	// allow.cancel_private_emergency.
	CancelPrivateEmergency bool
	// Alert allows raising an emergency alert. Default: true. Key: allow.alert.
	Alert bool
	// CancelAlert allows cancelling one's own alert. Default: true. Key: allow.cancel_alert.
	CancelAlert bool
	// Broadcast allows starting broadcasts. Default: true. Key: allow.broadcast.
	Broadcast bool
	// Regroup allows starting temporary group calls. Default: true. Key: allow.regroup.
	Regroup bool
	// Transfer allows transferring calls. Default: true. Key: allow.transfer.
	Transfer bool
	// Forward allows forwarding calls. Default: true. Key: allow.forward.
	Forward bool
	// RemoteCall allows asking other radios to place a call. Default: true. Key: allow.remote_call.
	RemoteCall bool

	// FloorPriority is the highest floor priority honoured for anyone, from 0 to 255. Default: 255.
	// Key: allow.floor_priority.
	FloorPriority int
	// CallPriority is the highest call priority that is sent or honoured, from 0 to 255. Default: 255.
	// Key: allow.call_priority.
	CallPriority int
}
