// Package dl binds functions of shared libraries at run time, so that the program
// builds without a C compiler and runs where the libraries are missing.
package dl

// Symbol names a C function, and the variable that is to call it.
type Symbol struct {
	name string
	bind func(address uintptr)
}

// Address is a Symbol that is only looked up, to be handed back to C.
func Address(name string, address *uintptr) Symbol {
	return Symbol{name, func(a uintptr) { *address = a }}
}
