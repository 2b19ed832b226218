package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/mcptt/mcptt/client/config/tomlfile"
	"github.com/mcptt/mcptt/client/keys"
	"github.com/mcptt/mcptt/media/relay"
	"github.com/mcptt/mcptt/offnet/ext"
)

// maxGroups is the most groups that a radio can be in.
const maxGroups = 128

// Build applies entries to the defaults of the timer profile that they choose. Of two
// entries for one key the later wins, so flags follow the file. hostname is the ID
// if none is set.
func Build(hostname string, entries []tomlfile.Entry) (*Settings, error) {
	return build(hostname, entries, nil)
}

// build takes the given keys, unless they are nil, in place of any that the entries name.
func build(hostname string, entries []tomlfile.Entry, given *keys.File) (*Settings, error) {
	// The profile gives the defaults, and the domain and keys complete the names, so they come first.
	first := Defaults(WiFi)
	for _, e := range entries {
		if slices.Contains([]string{"version", "timers", "domain", "keys"}, strings.ToLower(e.Key)) {
			if err := tomlfile.Assign(first.fields(), e); err != nil {
				return nil, err
			}
		}
	}
	b := builder{Settings: defaults(first.Profile)}
	b.Keys = given
	if given == nil {
		loaded, err := loadKeys(first.KeyFile)
		if err != nil {
			return nil, err
		}
		b.Keys = loaded
	}
	b.takeDefaultsFromKeys()
	b.Domain = cmp.Or(first.Domain, b.Domain)
	b.fields = b.Settings.fields()
	for rest := entries; len(rest) > 0; {
		n := 1
		for n < len(rest) && sameItem(rest[0], rest[n]) {
			n++
		}
		if err := b.apply(rest[:n]); err != nil {
			return nil, err
		}
		rest = rest[n:]
	}
	return b.Settings, b.complete(hostname)
}

func tableOf(e tomlfile.Entry) string {
	table, _, _ := strings.Cut(strings.ToLower(e.Key), ".")
	return table
}

func sameItem(a, b tomlfile.Entry) bool {
	return a.Item == b.Item && tableOf(a) == tableOf(b) && strings.Contains(a.Key, ".") && strings.Contains(b.Key, ".")
}

type builder struct {
	*Settings
	fields []tomlfile.Field
	only   []string // the groups named by a list, which displace any others
}

// apply takes entries of one table.
func (b *builder) apply(entries []tomlfile.Entry) error {
	key := strings.ToLower(entries[0].Key)
	table := tableOf(entries[0])
	switch {
	case key == "groups" || key == "group":
		b.only = nil
		return b.shorthand(entries[0], "group", func(item []tomlfile.Entry) error {
			g, err := b.addGroup(item)
			b.only = append(b.only, g)
			return err
		})
	case key == "peers" || key == "peer":
		return b.shorthand(entries[0], "peer", b.addPeer)
	case table == "group":
		_, err := b.addGroup(entries)
		return err
	case table == "peer":
		return b.addPeer(entries)
	default:
		return assignAll(b.fields, entries)
	}
}

func assignAll(fields []tomlfile.Field, entries []tomlfile.Entry) error {
	for _, e := range entries {
		if err := tomlfile.Assign(fields, e); err != nil {
			return err
		}
	}
	return nil
}

// shorthand reads each "NAME=ADDRESS" of a list as a table of its own.
func (b *builder) shorthand(list tomlfile.Entry, table string, add func([]tomlfile.Entry) error) error {
	for _, value := range list.Values {
		name, address, addressed := strings.Cut(value, "=")
		item := []tomlfile.Entry{{Key: table + ".name", Values: []string{name}, Where: list.Where}}
		if addressed {
			item = append(item, tomlfile.Entry{Key: table + ".address", Values: []string{address}, Where: list.Where})
		} else if table == "peer" {
			return list.Errorf("%q needs an address: NAME=IP", value)
		}
		if err := add(item); err != nil {
			return err
		}
	}
	return nil
}

// addGroup adds a group, or amends the one of that name.
func (b *builder) addGroup(entries []tomlfile.Entry) (id string, err error) {
	var named Group
	if err := b.identify(b.groupFields(&named), entries, &named.ID); err != nil {
		return "", err
	}
	if b.Group(named.ID) == nil {
		if len(b.Groups) == maxGroups {
			return "", entries[0].Errorf("more groups than the limit of %d", maxGroups)
		}
		b.Groups = append(b.Groups, DerivedGroup(named.ID))
	}
	g := b.Group(named.ID)
	if err := assignAll(b.groupFields(g), entries); err != nil {
		return "", err
	}
	if err := b.checkEndpoints(g); err != nil {
		return "", entries[0].Errorf("%w", err)
	}
	return g.ID, nil
}

// checkEndpoints refuses a group whose ports or bridge collide with another use, or would leak its speech.
func (b *builder) checkEndpoints(g *Group) error {
	bridgePort := int(g.Bridge.Port())
	switch {
	case g.Bridge.IsValid() && b.Keys != nil && !g.BridgeClear:
		return fmt.Errorf("the bridge would carry %s in the clear; if that is meant, set bridge_clear = true", g.ID)
	case g.Bridge.Addr() == g.Address && (bridgePort == g.Port || bridgePort == g.Port+floorPortOffset):
		return fmt.Errorf("the bridge of %s is at the group's own address and port; choose another", g.ID)
	case g.Port > relay.Port-portsPerGroup && g.Port <= relay.Port:
		return fmt.Errorf("the ports of %s would overlap those of signalling; choose another", g.ID)
	}
	for _, other := range b.Groups {
		if other.ID == g.ID {
			continue
		}
		if g.Bridge.IsValid() && other.Bridge == g.Bridge {
			return fmt.Errorf("%s is already the bridge of %s", g.Bridge, other.ID)
		}
		portsOverlap := max(other.Port-g.Port, g.Port-other.Port) < portsPerGroup
		if other.Address == g.Address && portsOverlap {
			return fmt.Errorf("%s would share its address and ports with %s; give it another address or port", g.ID, other.ID)
		}
	}
	return nil
}

// addPeer adds a peer, or amends the one of that name.
func (b *builder) addPeer(entries []tomlfile.Entry) error {
	var named Peer
	if err := b.identify(b.peerFields(&named), entries, &named.ID); err != nil {
		return err
	}
	p := b.Peer(named.ID)
	err := assignAll(b.peerFields(&p), entries)
	b.Peers = append(slices.DeleteFunc(b.Peers, func(old Peer) bool { return old.ID == p.ID }), p)
	if len(b.Peers) > b.Limits.Peers {
		return entries[0].Errorf("more peers than the limit of %d", b.Limits.Peers)
	}
	return err
}

func (b *builder) identify(fields []tomlfile.Field, entries []tomlfile.Entry, id *string) error {
	for _, e := range entries {
		if err := tomlfile.Assign(fields, e); err != nil {
			_, leaf, _ := strings.Cut(e.Key, ".")
			isTopLevel := slices.ContainsFunc(b.fields, func(f tomlfile.Field) bool { return f.Key == leaf })
			if isTopLevel && strings.Contains(err.Error(), "unknown key") {
				return e.Errorf("%s does not belong in [[%s]]; move it above the first table", leaf, tableOf(e))
			}
			return err
		}
	}
	if *id == "" {
		return entries[0].Errorf(`this [[%s]] needs name = "..."`, tableOf(entries[0]))
	}
	return nil
}

// loadKeys returns nil for an empty path.
func loadKeys(path string) (*keys.File, error) {
	if path == "" {
		return nil, nil
	}
	file, err := keys.Load(path)
	var unreadable *fs.PathError
	if errors.As(err, &unreadable) {
		return nil, fmt.Errorf("the keys cannot be read: %w; check --keys", err)
	}
	return file, err
}

func (b *builder) takeDefaultsFromKeys() {
	if b.Keys == nil {
		return
	}
	if _, domain, ok := strings.Cut(b.Keys.User, "@"); ok {
		b.Domain = domain
	}
	b.ID = b.Keys.User
	if b.Profile == Standard { // Its 120 ms of retries are too few to open a call key.
		b.Call.CFP1 = 100
		b.Call.TFP7 = 5 * second
	}
}

func (b *builder) applyKeys() error {
	switch {
	case b.Keys == nil:
		return nil
	case b.ID != b.Keys.User:
		return fmt.Errorf("%s holds the keys of %s, not of %s; drop --id, or use that user's file", cmp.Or(b.KeyFile, "Settings.Keys"), b.Keys.User, b.ID)
	case b.Seal && !b.Network.Extensions:
		return errors.New("sealing is an extension; with network.extensions = false, set seal = false too")
	case b.Keys.IsRepeater() && b.Relay == "":
		return fmt.Errorf("%s holds a repeater's keys, which open no traffic; add --relay, or use a user's file", cmp.Or(b.KeyFile, "Settings.Keys"))
	case len(b.Groups) == 0:
		keyed := b.Keys.Generations[0].Groups
		for _, k := range keyed[:min(len(keyed), maxGroups)] {
			b.Groups = append(b.Groups, DerivedGroup(k.Group))
		}
	}
	return nil
}

func (b *builder) complete(hostname string) (err error) {
	if err := b.applyKeys(); err != nil {
		return err
	}
	if b.ID == "" {
		b.ID, err = b.URI(hostname)
		if err != nil {
			return fmt.Errorf("the host name cannot be this radio's ID (%w); set one with --id", err)
		}
	}
	if b.only != nil {
		b.Groups = slices.DeleteFunc(b.Groups, func(g Group) bool { return !slices.Contains(b.only, g.ID) })
		slices.SortStableFunc(b.Groups, func(x, y Group) int { return cmp.Compare(slices.Index(b.only, x.ID), slices.Index(b.only, y.ID)) })
	}
	if len(b.Groups) == 0 {
		b.Groups = []Group{DerivedGroup("sip:all@" + b.Domain)}
	}
	for _, alias := range b.Aliases {
		if !Lists(b.Allow.Aliases, alias) {
			return fmt.Errorf("the alias %s is not in allow.aliases; add it there, or do not hold it", alias)
		}
	}
	if b.Relay != "" && !b.Network.Extensions {
		return errors.New("repeating is an extension; relay needs network.extensions = true")
	}
	if b.Standby != "" && (b.Iface == "" || b.Iface == b.Standby) {
		return errors.New("standby watches the uplink, so iface must name the radio's own link, which is another")
	}
	if len(b.Aliases) > ext.MaxList {
		return fmt.Errorf("more aliases than the limit of %d", ext.MaxList)
	}
	return nil
}
