package version

import "testing"

func TestOnlyATagIsARelease(t *testing.T) {
	for module, want := range map[string]string{
		"v1.12.3":                            "1.12.3",
		"v1.12.3+dirty":                      latest,
		"v0.0.0-20260101120000-0123456789ab": latest,
		"(devel)":                            latest,
		"":                                   latest,
	} {
		if got := release(module); got != want {
			t.Errorf("release(%q) = %q; want %q", module, got, want)
		}
	}
}
