package device

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math/bits"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// From linux/input.h and input-event-codes.h. A struct input_event is two longs of time,
// also on 32-bit systems whose time_t has 64 bits, and then type, code and value.
const (
	eventSize  = 2*bits.UintSize/8 + 8
	keyMax     = 0x2ff
	synDropped = 3
	keyRepeat  = 2
	// EVIOCGKEY: the keys that are down, as a bitmap.
	getKeys = 2<<30 | (keyMax+1)/8<<16 | 'E'<<8 | 0x18
)

var keyNames = []struct {
	name string
	code uint16
}{
	{"KEY_ENTER", 28}, {"KEY_SPACE", 57}, {"KEY_SCROLLLOCK", 70}, {"KEY_RIGHTCTRL", 97}, {"KEY_MUTE", 113}, {"KEY_VOLUMEDOWN", 114},
	{"KEY_VOLUMEUP", 115}, {"KEY_PAUSE", 119}, {"KEY_HELP", 138}, {"KEY_PROG1", 148}, {"KEY_PROG2", 149}, {"KEY_PLAYPAUSE", 164},
	{"KEY_F13", 183}, {"KEY_F14", 184}, {"KEY_F15", 185}, {"KEY_CAMERA", 212}, {"KEY_MEDIA", 226}, {"KEY_MICMUTE", 248},
	{"BTN_0", 0x100}, {"BTN_1", 0x101}, {"BTN_2", 0x102}, {"BTN_SIDE", 0x113}, {"BTN_TRIGGER", 0x120},
}

func keyCode(text string) (uint16, error) {
	for _, key := range keyNames {
		if strings.EqualFold(key.name, text) {
			return key.code, nil
		}
	}
	if code, err := strconv.ParseUint(text, 0, 16); err == nil && code <= keyMax {
		return uint16(code), nil
	}
	return 0, fmt.Errorf("the key %q is not known by name; give the code that evtest shows for it", text)
}

// findDevice returns the node of the first device of a class whose description file
// holds wanted. A path is returned as it is.
func findDevice(pattern, nodes, wanted string) (string, bool) {
	if filepath.IsAbs(wanted) {
		return wanted, true
	}
	files, _ := filepath.Glob(pattern)
	for _, file := range files {
		if description, _ := os.ReadFile(file); strings.Contains(string(description), wanted) {
			return filepath.Join(nodes, filepath.Base(filepath.Dir(filepath.Dir(file)))), true
		}
	}
	return "", false
}

// ioctl leaves the file in the poller, so that Close still ends a Read.
func ioctl(file *os.File, request uintptr, buffer []byte) error {
	raw, err := file.SyscallConn()
	if err != nil {
		return err
	}
	var failure error
	err = raw.Control(func(fd uintptr) {
		if _, _, errno := unix.Syscall(unix.SYS_IOCTL, fd, request, uintptr(unsafe.Pointer(&buffer[0]))); errno != 0 {
			failure = errno
		}
	})
	return cmp.Or(err, failure)
}

type key struct {
	*os.File
	code     uint16
	reported bool
}

func openKey(s spec) (Input, error) {
	path, found := findDevice("/sys/class/input/event*/device/name", "/dev/input", s.device)
	if !found {
		return nil, fmt.Errorf("no input device has %q in its name; plug it in, or see /proc/bus/input/devices", s.device)
	}
	code, _ := keyCode(s.pin) // parse has checked it
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	return &key{File: file, code: code}, err
}

// isDown asks the kernel. A device that cannot say counts as up.
func (k *key) isDown() bool {
	var bitmap [(keyMax + 1) / 8]byte
	return ioctl(k.File, getKeys, bitmap[:]) == nil && bitmap[k.code/8]>>(k.code%8)&1 == 1
}

func (k *key) Next() (bool, error) {
	if !k.reported {
		k.reported = true
		return k.isDown(), nil
	}
	for event := make([]byte, eventSize); ; {
		if _, err := io.ReadFull(k.File, event); err != nil {
			return false, err
		}
		switch kind, code, value := decodeEvent(event); {
		case kind == unix.EV_KEY && code == k.code && value != keyRepeat:
			return value != 0, nil
		case kind == unix.EV_SYN && code == synDropped: // the release may be among what was lost
			return k.isDown(), nil
		}
	}
}

// decodeEvent reads a struct input_event of either size.
func decodeEvent(event []byte) (kind, code uint16, value uint32) {
	rest := event[len(event)-8:]
	return binary.NativeEndian.Uint16(rest), binary.NativeEndian.Uint16(rest[2:]), binary.NativeEndian.Uint32(rest[4:])
}
