package external

import (
	"slices"
	"strings"
	"testing"
)

func TestListsOfLibraries(t *testing.T) {
	for list, want := range map[string][]string{
		"":                           nil,
		"-":                          nil,
		" a b.so \r\n\nc.so\n":       {"a b.so", "c.so"},
		`"a b.so" 'c.so' "" d e.dll`: {"a b.so", "c.so", "d e.dll"},
	} {
		if got := split(list); !slices.Equal(got, want) {
			t.Errorf("%q: got %q; want %q", list, got, want)
		}
	}
}

func TestBuildSaysWhetherItCanLoad(t *testing.T) {
	_, err := Bind([]string{"absent.so"}, "f", nil)
	if err == nil || strings.Contains(err.Error(), "CGO_ENABLED=1") == canLoad {
		t.Errorf("canLoad is %t, and the error is %v", canLoad, err)
	}
}
