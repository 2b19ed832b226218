package main

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/mcptt/mcptt/client/keys"
)

// rotation is what `keys rotate` is asked for.
type rotation struct {
	lostUsers  []string
	lostRadios []uint
	update     string
	now        bool
}

func (e *env) keysRotate() *cobra.Command {
	var r rotation
	var lock passphraseFlag
	cmd := e.command(help{
		use: "rotate DIR", short: "Make new keys, leaving out any radio that is lost",
		long: "It writes one update, which holds no secret in the clear. Give that to any radio with\n" +
			"`mcptt keys load`, and the radios pass it on. Unless the authority has a passphrase, it\n" +
			"also writes each radio's new file into DIR.\n\n" +
			"Keys of version 1 have no update: each radio needs its new file, and uses the old keys\n" +
			"while a member that has only those is in range.",
		examples: []string{"mcptt keys rotate fleet --without mallory --update fleet.update"},
	}, oneArg, func(cmd *cobra.Command, args []string) error {
		a, err := openAuthority(cmd, args[0], &lock)
		if err != nil {
			return err
		}
		defer a.close()
		hadOverlap := len(a.Secrets) > 1
		if err := r.rotate(a); err != nil {
			return err
		}
		folder, err := a.generationFolder()
		if err == nil {
			err = r.write(a, folder)
		}
		if err != nil {
			return fmt.Errorf("generation %d is made, but %w; mend that, and rotate again with no --without", a.Generation(), err)
		}
		s := a.summary()
		if !a.isVersion1() {
			s.Update = cmp.Or(r.update, filepath.Join(folder, updateName))
			s.UpdatedRadios = len(s.Radios) - len(s.LeftOut)
			return e.showKeys(cmd, s, "copy the update to any radio, and run there: mcptt keys load "+filepath.Base(s.Update))
		}
		if hadOverlap {
			s.Warnings = append(s.Warnings, fmt.Sprintf("the new files cannot reach a radio that still has only generation %d", a.Generation()-2))
		}
		return e.showKeys(cmd, s, "give each radio its file from "+folder)
	})
	cmd.Flags().StringArrayVar(&r.lostUsers, "without", nil, "leave out this `USER`'s radios (repeatable)")
	cmd.Flags().UintSliceVar(&r.lostRadios, "without-radio", nil, "leave out just the radio with this `NUMBER`, as \"keys show DIR\" lists it (repeatable)")
	cmd.Flags().StringVar(&r.update, "update", "", "also write the update to `FILE`")
	cmd.Flags().BoolVar(&r.now, "now", false, "for version 1, no overlap: an updated radio and an old one cannot reach each other")
	lock.register(cmd)
	return cmd
}

const updateName = "keys.update"

// rotate changes nothing on the disk unless it succeeds.
func (r *rotation) rotate(a *authority) error {
	users, err := a.uris(r.lostUsers)
	if err := cmp.Or(err, r.checkUpdatePath(a)); err != nil {
		return err
	}
	for _, number := range r.lostRadios {
		if number > math.MaxUint32 {
			return fmt.Errorf("radio %d was never issued keys", number)
		}
		if err := a.LeaveOut(uint32(number)); err != nil {
			return err
		}
	}
	overlap := !r.now
	if err := a.Rotate(users, overlap, rand.Reader); err != nil {
		return err
	}
	return a.save()
}

// checkUpdatePath keeps a slip of the hand from destroying keys, or from spending a generation.
func (r *rotation) checkUpdatePath(a *authority) error {
	if r.update == "" {
		return nil
	}
	if a.isVersion1() {
		return fmt.Errorf("keys of version 1 have no update; leave out --update, or first run: mcptt keys upgrade %s", a.dir)
	}
	if err := checkWritable(r.update); err != nil {
		return err
	}
	info, err := os.Stat(r.update)
	if err != nil || info.Size() == 0 {
		return nil //nolint:nilerr // There is nothing to overwrite.
	}
	if _, err := keys.ReadUpdate(r.update); err != nil {
		return usage("--update %s would overwrite something that is not an update", r.update)
	}
	return nil
}

func (r *rotation) write(a *authority, folder string) error {
	if a.isVersion1() {
		return a.writeFiles(folder)
	}
	err := a.SaveUpdate(filepath.Join(folder, updateName))
	if err == nil && r.update != "" {
		err = a.SaveUpdate(r.update)
	}
	if err != nil || a.HasPassphrase() { // Key files beside it would undo that.
		return err
	}
	return a.writeFiles(folder)
}
