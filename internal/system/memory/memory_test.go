package memory

import "testing"

func TestFormat(t *testing.T) {
	for bytes, want := range map[float64]string{5e5: "0.5 MB", 999.9e6: "1 GB", 12.34e9: "12.3 GB", 4e12: "4 TB"} {
		if got := Format(bytes); got != want {
			t.Errorf("Format(%g) = %q; want %q", bytes, got, want)
		}
	}
}
