//go:build static

package dl

import "fmt"

// Func is a Symbol that a static build never binds.
func Func[F any](name string, _ *F) Symbol { return Symbol{name: name} }

// Load always fails: a static program has no loader.
func Load(library string, _ ...Symbol) error {
	return fmt.Errorf("this is a static build, which cannot load %s", library)
}
