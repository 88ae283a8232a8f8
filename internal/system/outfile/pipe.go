package outfile

import (
	"errors"
	"os"
	"os/signal"
	"syscall"
)

// OutliveReaders keeps the process going when a reader of its standard output or error
// stops early, as head does. Writes to that stream fail from then on.
func OutliveReaders() {
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // to ignore it would pass that on to child processes
}

// UnlessUnread returns the error of a write to a standard stream, or nil if it only says that
// the reader has had enough.
func UnlessUnread(err error) error {
	if errors.Is(err, syscall.EPIPE) {
		return nil
	}
	return err
}
