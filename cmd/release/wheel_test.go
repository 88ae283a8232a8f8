package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"strings"
	"testing"
)

func TestWheelListsItsMembers(t *testing.T) {
	wheel, err := packWheel("1.2.3", target{system: "linux", arch: "arm64"}.platformTags(),
		file{"malm", []byte("abc"), executable}, []file{{"malm/py.typed", nil, readable}}, []file{{"LICENSE", nil, readable}})
	if want := "malm-1.2.3-py3-none-manylinux2014_aarch64.musllinux_1_1_aarch64.whl"; err != nil || wheel.name != want {
		t.Fatalf("got %s, %v; want %s", wheel.name, err, want)
	}
	r, err := zip.NewReader(bytes.NewReader(wheel.data), int64(len(wheel.data)))
	if err != nil {
		t.Fatal(err)
	}
	record, err := fs.ReadFile(r, "malm-1.2.3.dist-info/RECORD")
	// The hash of "abc" is the first example of FIPS 180.
	if err != nil || !strings.Contains(string(record), "malm-1.2.3.data/scripts/malm,sha256=ungWv48Bz-pBQUDeXa4iI7ADYaOWF3qctBD_YfIAFa0,3\n") {
		t.Errorf("the record is %q, %v", record, err)
	}
	for _, f := range r.File {
		if !strings.Contains(string(record), f.Name+",") || (f.Mode() == executable) != strings.Contains(f.Name, "/scripts/") {
			t.Errorf("%s, with mode %v, is not in the record or has the wrong mode", f.Name, f.Mode())
		}
	}
}
