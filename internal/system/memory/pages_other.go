//go:build !linux

package memory

func unpromised() int64 { return available() }

func newAddresses() int64 { return unlimited }

func addressRoom() int64 { return unlimited }

func adviseHugePages(uintptr, int) {}
