package options

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/seeded"
	"github.com/malm-solver/malm/internal/system/source"
)

func TestValuesReachTheirFields(t *testing.T) {
	for arg, holds := range map[string]func(Options) bool{
		"tol=1d-6":                               func(o Options) bool { return o.Settings.Tol == 1e-6 },
		"TOL = 1E−6":                             func(o Options) bool { return o.Settings.Tol == 1e-6 },
		"--max-iter=200.0":                       func(o Options) bool { return o.Settings.MaxIter == 200 },
		"maxit 1e4":                              func(o Options) bool { return o.Settings.MaxIter == 10000 },
		"max_iter=0":                             func(o Options) bool { return o.Settings.MaxIter == nlp.NoIterations },
		"max_iter=1e30":                          func(o Options) bool { return o.Settings.MaxIter > 1e9 },
		"acceptable_iter=0":                      func(o Options) bool { return o.Settings.AcceptableIter < 0 },
		"max_cpu_time=1.5":                       func(o Options) bool { return o.Settings.TimeLimit == 1500*time.Millisecond },
		"max_wall_time=1e20":                     func(o Options) bool { return o.Settings.TimeLimit > 1000*time.Hour },
		"max_cpu_time=inf":                       func(o Options) bool { return o.Settings.TimeLimit > 1000*time.Hour },
		"dual_inf_tol=Infinity":                  func(o Options) bool { return o.Settings.DualTol == 0 },
		"nlp_lower_bound_inf=-inf":               func(o Options) bool { return o.Infinite.Lower < -1e308 },
		"time_limit=2m":                          func(o Options) bool { return o.Settings.TimeLimit == 2*time.Minute },
		`hessian_approximation="limited-memory"`: func(o Options) bool { return o.Settings.LimitedMemory },
		"nlp_scaling_method='User-Scaling'":      func(o Options) bool { return o.Settings.Scaling == nlp.ScaleByUser },
		"warm_start_init_point=True":             func(o Options) bool { return o.WarmStart == "yes" },
		"print_level=0":                          func(o Options) bool { return o.Detail == Silent },
		"print_level=3":                          func(o Options) bool { return o.Detail == Summary },
		"output_file=my log – #2.txt":            func(o Options) bool { return o.OutputFile == "my log – #2.txt" },
		`output_file="C:\runs\a=b.txt"`:          func(o Options) bool { return o.OutputFile == `C:\runs\a=b.txt` },
	} {
		var o Options
		if err := o.SetArgs([]string{arg}); err != nil || !holds(o) {
			t.Errorf("%s: got %+v, %v", arg, o, err)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string][]string{
		"max_itre 5":                  {`f:1:1: unknown option "max_itre"`, `did you mean "max_iter"?`},
		"tol 1e-6\n  linear_slover x": {"f:2:3:", `did you mean "linear_solver"?`},
		"colour":                      {`unknown option "colour"`, "malm -="},
		"tol\nmax_iter 5":             {"f:1:1: the option tol has no value"},
		"tol # none":                  {"has no value"},
		"tol -1":                      {`tol must be a number above 0, not "-1"`},
		"max_cpu_time -inf":           {"a time above 0"},
		"nlp_lower_bound_inf 5":       {"below 0"},
		"tol nan":                     {"must be a number"},
		"tol 0,001":                   {"decimal point"},
		"max_iter 2.5":                {"whole number"},
		"max_iter 1,000":              {"thousands"},
		"method halqeo":               {"auto, malm, alm, qpm, haleqo or ncl", `did you mean "haleqo"?`},
		"output_file \"a\nb\"":        {"closing quote"},
		"resto.nonsense 1":            {"unknown option"},
	} {
		err := new(Options).SetText("f", text)
		for _, part := range want {
			if err == nil || !strings.Contains(err.Error(), part) {
				t.Errorf("%q: got %v; want %q in it", text, err, part)
			}
		}
	}
}

func TestIpoptsOtherOptionsAreListedOnce(t *testing.T) {
	var o Options
	err := o.SetText("f", "linear_solver=ma57 ma57_pivtol 1e-6 resto.tol 1 tol 1e-3 linear_solver mumps tol 1e-4")
	if want := []string{"linear_solver", "ma57_pivtol", "resto.tol"}; err != nil || !slices.Equal(o.Ignored(), want) {
		t.Errorf("ignored %v, %v; want %v", o.Ignored(), err, want)
	}
	if given := o.Given(); len(given) != 1 || given[0].Value != "1e-4" || o.Settings.Tol != 1e-4 {
		t.Errorf("given %v with tol %g; want the last tol alone", given, o.Settings.Tol)
	}
}

func TestNoOptionIsBothHonouredAndIgnored(t *testing.T) {
	for _, option := range Describe() {
		if isIpopts(option.Name) {
			t.Errorf("%s is in both lists", option.Name)
		}
	}
}

func TestCopiesAreIndependent(t *testing.T) {
	var base Options
	if err := base.SetText("f", "tol 1e-3 omega 1 threads 1"); err != nil {
		t.Fatal(err)
	}
	before := slices.Clone(base.Given())
	other := base
	if err := other.Set("tol", "1e-5"); err != nil || !slices.Equal(base.Given(), before) || base.Settings.Tol != 1e-3 {
		t.Errorf("the original became %+v (%v)", base, err)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "# tight\ntol 1e-9\noutput_file \"résumé log.txt\" # kept\n"
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(clean)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, text := range map[string]string{
		"clean":        clean,
		"BOM and CRLF": "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":           strings.ReplaceAll(clean, "\n", "\r"),
		"UTF-16":       string(wide),
		"Windows-1252": strings.ReplaceAll(clean, "é", "\xe9"),
		"pasted":       "Tol\u00a01e\u22129\u200b\noutput_file\t=\t“résumé log.txt”",
	} {
		path := filepath.Join(t.TempDir(), "ipopt.opt")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		var o Options
		if err := errors.Join(o.Set(optionFile, path), o.ReadFile(Strictly)); err != nil || o.Settings.Tol != 1e-9 || o.OutputFile != "résumé log.txt" {
			t.Errorf("%s: got tol %g, file %q, %v", name, o.Settings.Tol, o.OutputFile, err)
		}
	}
}

func TestAbsentFile(t *testing.T) {
	t.Chdir(t.TempDir())
	var o Options
	if err := o.ReadFile(AsIpopt); err != nil || o.Warnings() != nil {
		t.Errorf("the usual file: %v, %q", err, o.Warnings())
	}
	if err := errors.Join(o.Set(optionFile, "missing.opt"), o.ReadFile(Strictly)); err == nil || !strings.Contains(err.Error(), "missing.opt: no such file") {
		t.Errorf("a named file: got %v; want it reported", err)
	}
	if err := o.ReadFile(AsSolver); err != nil || !slices.Equal(o.Warnings(), []string{"the option file missing.opt does not exist"}) {
		t.Errorf("a named file, as a solver: got %v, %q; want a warning", err, o.Warnings())
	}
}

func TestOptionRepeatedInAFile(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("ipopt.opt", []byte("max_iter 3\nMAXIT 4\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for manner, want := range map[Manner]int{AsIpopt: 3, AsSolver: 4} {
		var o Options
		if err := errors.Join(o.SetText("f", "max_iter 2 option_file_name ipopt.opt"), o.ReadFile(manner)); err != nil || o.Settings.MaxIter != want {
			t.Errorf("manner %d: got %d, %v; want %d", manner, o.Settings.MaxIter, err, want)
		}
	}
}

func TestEarlierTimeLimitHolds(t *testing.T) {
	for text, cpu := range map[string]bool{
		"max_cpu_time 2 max_wall_time inf": true, "max_wall_time 2 max_cpu_time 9": false, "max_cpu_time 1 max_cpu_time 2": true,
	} {
		var o Options
		if err := o.SetText("f", text); err != nil || o.Settings.TimeLimit != 2*time.Second || o.LimitIsCPU() != cpu {
			t.Errorf("%s: got %v, %v, %v", text, o.Settings.TimeLimit, o.LimitIsCPU(), err)
		}
	}
}

func TestIgnoredOptionsThatChangeTheAnswerAreWarnedOf(t *testing.T) {
	for text, want := range map[string]string{
		"linear_solver ma57 bound_relax_factor 0 dependency_detector none": "",
		"bound_relax_factor 0 bound_relax_factor 1e-3 sb yes s_max 1":      "Ipopt's answer may differ, because malm ignores bound_relax_factor, s_max",
	} {
		var o Options
		if err := o.SetText("f", text); err != nil || strings.Join(o.Warnings(), "\n") != want {
			t.Errorf("%s: got %q, %v; want %q", text, o.Warnings(), err, want)
		}
	}
}

func TestEverySpellingOfAnItemMeansTheSame(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		tol := rapid.Float64Range(1e-300, 1e300).Draw(t, "tol")
		file := rapid.StringMatching(`[a-zé0-9 #=\\/.]{1,12}`).Draw(t, "file")
		joint := rapid.SampledFrom([]string{" ", "=", " = ", "\t", "\u00a0"})
		gap := rapid.SampledFrom([]string{" ", "\n", "\n\n", " # tol 5\n"})
		quote := rapid.SampledFrom([]string{`"`, "'"}).Draw(t, "quote")
		items := []string{
			"tol" + joint.Draw(t, "joint") + strconv.FormatFloat(tol, 'g', -1, 64),
			"output_file" + joint.Draw(t, "joint") + quote + file + quote,
		}
		var text, args Options
		err := errors.Join(text.SetText("f", strings.Join(items, gap.Draw(t, "gap"))), args.SetArgs(items))
		for _, o := range []Options{text, args} {
			if err != nil || o.Settings.Tol != tol || o.OutputFile != file {
				t.Fatalf("%q: got %g, %q, %v", items, o.Settings.Tol, o.OutputFile, err)
			}
		}
	})
}

// FuzzText checks that any text is either refused with a place, or gives usable settings.
func FuzzText(f *testing.F) {
	for _, seed := range []string{"tol 1e-6\nmax_iter=3 # c", `output_file "a b"`, "time_limit 5m threads 2", "\xff\xfet\x00o\x00l\x00", "=", "resto.tol ‘1’"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		var fromArgs, o Options
		_ = fromArgs.SetArgs(strings.Split(string(raw), "\n")) // must not panic
		text, err := source.Decode("f", raw)
		if err != nil {
			return
		}
		if err := o.SetText("f", text); err != nil {
			if mistake, ok := errors.AsType[*source.Error](err); !ok || mistake.Line < 1 || !strings.HasPrefix(err.Error(), "f:") {
				t.Fatalf("an error without a place: %v", err)
			}
			return
		}
		if s := o.Settings.WithDefaults(); !(s.Tol > 0) || s.TimeLimit < 0 || s.Threads < 1 || s.MaxIter < nlp.NoIterations || !(o.Omega >= 0) {
			t.Fatalf("unusable settings: %+v", o)
		}
	})
}
