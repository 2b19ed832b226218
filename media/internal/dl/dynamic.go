//go:build !static

package dl

import "github.com/ebitengine/purego"

// Func is a Symbol to be called through fn, whose type F must match the C declaration.
func Func[F any](name string, fn *F) Symbol {
	return Symbol{name, func(address uintptr) { purego.RegisterFunc(fn, address) }}
}

// Load opens a library for the life of the process, and binds the symbols.
func Load(library string, symbols ...Symbol) error {
	handle, err := purego.Dlopen(library, purego.RTLD_NOW|purego.RTLD_GLOBAL)
	if err != nil {
		return err
	}
	for _, s := range symbols {
		address, err := purego.Dlsym(handle, s.name)
		if err != nil {
			return err
		}
		s.bind(address)
	}
	return nil
}
