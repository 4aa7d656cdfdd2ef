package main

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// releaseProgramPages takes the program's code and constants out of the resident set. Starting
// touches those of every library, and a command needs few of them again. The kernel maps
// back what is used.
func releaseProgramPages() {
	program, _ := os.Executable()
	mappings, _ := os.ReadFile("/proc/self/smaps")
	var start, end uintptr
	for line := range strings.Lines(string(mappings)) {
		switch fields := strings.Fields(line); {
		case len(fields) < 2:
		case !strings.HasSuffix(fields[0], ":"):
			if start, end = 0, 0; fields[len(fields)-1] == program && !strings.Contains(fields[1], "w") {
				_, _ = fmt.Sscanf(fields[0], "%x-%x", &start, &end) // it leaves end at 0 if it fails
			}
		case fields[0] == "Anonymous:" && fields[1] == "0" && end > start: // so the loader has written nothing there
			_, _, _ = unix.Syscall(unix.SYS_MADVISE, start, end-start, unix.MADV_DONTNEED)
		}
	}
}
