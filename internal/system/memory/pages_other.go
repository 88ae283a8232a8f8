//go:build !linux

package memory

func addressRoom() int64 { return unlimited }

func adviseHugePages(uintptr, int) {}
