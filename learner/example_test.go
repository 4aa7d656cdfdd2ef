package learner_test

import (
	"fmt"
	"log"
	"os"

	"github.com/sought-milter/sought-milter/config"
	"github.com/sought-milter/sought-milter/learner"
)

func ExampleOpenFolder() {
	dir, err := os.MkdirTemp("", "state")
	check(err)
	defer os.RemoveAll(dir)

	settings := config.Default()
	settings.Verdict.MinHam = 1 // a real site keeps the default, and learns that much ham first
	folder, err := learner.OpenFolder(dir, settings)
	check(err)
	defer folder.Close()

	const pitch = "Your prize hamper of smoked quail leaves our depot once the small release fee is paid"
	_, err = folder.LearnHam([]byte("From: ann@example.org\nSubject: Lunch\n\nShall we say Thursday?"))
	check(err)
	_, err = folder.LearnSpam([]byte("From: depot@example.net\nSubject: Waiting\n\n" + pitch))
	check(err)
	check(folder.Mine())

	j := folder.Judge([]byte("From: clerk@example.com\nSubject: Last call\n\nDear friend! " + pitch))
	fmt.Printf("%s: %s\n%q\n", j.Verdict, j.Reason, j.Quotes)
	// Output:
	// spam: unproven sender; it repeats wording that only spam has used
	// ["Your prize hamper of smoked quail leaves our depot once the small release fee is paid"]
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
