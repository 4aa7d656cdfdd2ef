package store

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"testing"
	"time"
)

// victimEnv makes the test binary a writer to the folder it names.
const victimEnv = "STORE_TEST_VICTIM"

func TestMain(m *testing.M) {
	if dir := os.Getenv(victimEnv); dir != "" {
		fmt.Fprintln(os.Stderr, writeUntilKilled(dir))
		os.Exit(1)
	}
	m.Run()
}

// writeUntilKilled adds ham in order while compacting, and prints how many it
// holds after each commit.
func writeUntilKilled(dir string) error {
	s, err := Open(dir, Options{WordsVersion: 1})
	if err != nil {
		return err
	}
	n, err := s.OutboxSize()
	go func() {
		for s.Compact() == nil {
			time.Sleep(time.Millisecond)
		}
	}()
	for err == nil {
		fmt.Println(n)
		err = s.Commit(Change{Put: samples(Ham, n, n+3), Publish: true})
		n += 3
	}
	return err
}

func TestAKillLosesNothingAcknowledged(t *testing.T) {
	dir := t.TempDir()
	rng := rand.New(rand.NewPCG(7, 8))
	for range 15 {
		cmd := exec.CommandContext(t.Context(), os.Args[0])
		cmd.Env, cmd.Stderr = append(os.Environ(), victimEnv+"="+dir), os.Stderr
		pipe, err := cmd.StdoutPipe()
		must(t, err)
		must(t, cmd.Start())
		acknowledged, lines := 0, bufio.NewReader(pipe)
		_, err = fmt.Fscanln(lines, &acknowledged)
		must(t, err)
		time.Sleep(time.Duration(rng.IntN(40_000)) * time.Microsecond)
		must(t, cmd.Process.Kill())
		for err == nil {
			_, err = fmt.Fscanln(lines, &acknowledged)
		}
		if err := cmd.Wait(); cmd.ProcessState.Exited() {
			t.Fatalf("the writer ended by itself: %v", err)
		}

		s := openStore(t, dir)
		got := all(t, s, Ham)
		if len(got) != acknowledged && len(got) != acknowledged+3 {
			t.Fatalf("%d records were acknowledged and %d are there", acknowledged, len(got))
		}
		wantRecords(t, got, samples(Ham, 0, len(got)))
		must(t, s.Close())
	}
}
