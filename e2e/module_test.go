//go:build e2e

package e2e

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	h "github.com/sought-milter/sought-milter/e2e/harness"
)

// The example of package learner, run from a module that cannot see the internal packages.
func TestAnotherModuleCanLearnAndJudge(t *testing.T) {
	t.Parallel()
	const module = "github.com/sought-milter/sought-milter"
	dir := h.TempDir(t)
	ours := func(name string) string { return h.ReadFile(t, filepath.Join(h.Root(), name)) }
	h.WriteFile(t, filepath.Join(dir, "go.mod"), strings.Replace(ours("go.mod"), module, "example.org/other", 1)+
		"require "+module+" v0.0.0\nreplace "+module+" => "+h.Root()+"\n")
	h.WriteFile(t, filepath.Join(dir, "go.sum"), ours("go.sum"))
	h.WriteFile(t, filepath.Join(dir, "example_test.go"), ours("learner/example_test.go"))

	test := exec.Command("go", "test", "-v", "-vet=off", ".")
	test.Dir = dir
	if out, err := test.CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS: ExampleOpenFolder") {
		t.Fatalf("%v\n%s", err, out)
	}
}
