package audio

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/mcptt/mcptt/media/internal/dl"
)

// Values from alsa/pcm.h.
const (
	sndStreamPlayback    = 0
	sndStreamCapture     = 1
	sndNonblock          = 1
	sndFormatS16LE       = 2
	sndAccessInterleaved = 3
)

// snd holds the functions of libasound. A C long is a Go int on every Linux.
var snd struct {
	open      func(pcm *uintptr, name string, stream, mode int32) int32
	setParams func(pcm uintptr, format, access int32, channels, rate uint32, resample int32, microseconds uint32) int32
	wait      func(pcm uintptr, milliseconds int32) int32
	recover   func(pcm uintptr, err, silent int32) int32
	strerror  func(err int32) string

	start, close  func(pcm uintptr) int32
	readi, writei func(pcm uintptr, samples *int16, frames uint) int

	hints     func(card int32, iface string, hints **unsafe.Pointer) int32
	hint      func(hint unsafe.Pointer, id string) *byte
	freeHints func(hints *unsafe.Pointer) int32
	free      func(text *byte)
}

var loadALSA = sync.OnceValue(func() error {
	var setErrorHandler func(handler uintptr) int32
	var version uintptr
	err := dl.Load("libasound.so.2",
		dl.Func("snd_pcm_open", &snd.open), dl.Func("snd_pcm_set_params", &snd.setParams),
		dl.Func("snd_pcm_wait", &snd.wait), dl.Func("snd_pcm_recover", &snd.recover), dl.Func("snd_strerror", &snd.strerror),
		dl.Func("snd_pcm_start", &snd.start), dl.Func("snd_pcm_close", &snd.close),
		dl.Func("snd_pcm_readi", &snd.readi), dl.Func("snd_pcm_writei", &snd.writei),
		dl.Func("snd_device_name_hint", &snd.hints), dl.Func("snd_device_name_get_hint", &snd.hint),
		dl.Func("snd_device_name_free_hint", &snd.freeHints), dl.Func("free", &snd.free),
		dl.Func("snd_lib_error_set_handler", &setErrorHandler), dl.Address("snd_asoundlib_version", &version))
	if err != nil {
		return fmt.Errorf("ALSA needs the package libasound2 (%w)", err)
	}
	// The library prints every failure to stderr, and we report them ourselves. A C
	// function that ignores its arguments silences it with no callback into Go.
	setErrorHandler(version)
	return nil
})

func alsaError(code int32) error {
	switch unix.Errno(-code) {
	case unix.EACCES:
		return errors.New("permission denied (add this user to the group audio)")
	case unix.EBUSY:
		return errors.New("another program holds it")
	case unix.ENOENT, unix.ENODEV:
		return errors.New("no such device")
	default:
		return errors.New(snd.strerror(code))
	}
}

func alsaDevices() (devices []Device, err error) {
	if err := loadALSA(); err != nil {
		return nil, err
	}
	var hints *unsafe.Pointer
	if code := snd.hints(-1, "pcm", &hints); code < 0 {
		return nil, fmt.Errorf("listing ALSA devices: %w", alsaError(code))
	}
	defer snd.freeHints(hints)
	for at := hints; at != nil && *at != nil; at = (*unsafe.Pointer)(unsafe.Add(unsafe.Pointer(at), unsafe.Sizeof(at))) {
		name, only := hintText(*at, "NAME"), hintText(*at, "IOID")
		if isALSAHelper(name) {
			continue
		}
		spec, description := Spec{ALSA, name}.String(), strings.ReplaceAll(hintText(*at, "DESC"), "\n", ", ")
		if only != "Output" {
			devices = append(devices, Device{spec, Input, description})
		}
		if only != "Input" {
			devices = append(devices, Device{spec, Output, description})
		}
	}
	return devices, nil
}

// isALSAHelper picks out the converters that Debian lists on every machine.
func isALSAHelper(name string) bool {
	const helpers = " null lavrate samplerate speexrate jack oss pulse speex upmix vdownmix "
	return strings.Contains(helpers, " "+name+" ") || strings.HasPrefix(name, "surround")
}

func hintText(hint unsafe.Pointer, id string) string {
	text := snd.hint(hint, id)
	defer snd.free(text)
	return unix.BytePtrToString(text)
}
