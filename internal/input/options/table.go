package options

import (
	"cmp"
	"math"
	"time"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// entry is one option, bound to the field that it sets.
type entry struct {
	name     string
	scope    Scope
	value    value
	fallback string // the default, as the manual words it
	meaning  string
}

// mostThreads is far above any machine's cores, and keeps a slip from exhausting memory.
const mostThreads = 1024

// table lists the options that have an effect, in the manual's order. Where Ipopt has
// an option for the purpose, the name is Ipopt's.
func (o *Options) table() []entry {
	s := &o.Settings
	return append([]entry{
		{"method", AnyModel, word(&o.Method, solve.Methods()...), solve.Default, "the method"},
		{"omega", AnyModel, nonNegative(&o.Omega), "0", "soften every equality that has no omega of its own"},
		{"tol", AnyModel, positive(&s.Tol), "1e-8", "largest scaled error in the optimality conditions"},
		{"constr_viol_tol", AnyModel, ceiling(&s.ViolationTol), "none", "cap on a constraint's unscaled violation"},
		{"dual_inf_tol", AnyModel, ceiling(&s.DualTol), "none", "cap on the unscaled error in stationarity"},
		{"compl_inf_tol", AnyModel, ceiling(&s.ComplementTol), "none", "cap on the unscaled error in complementarity"},
		{"acceptable_tol", AnyModel, positive(&s.AcceptableTol), "100 tol", "the tolerance of an acceptable answer"},
		{"acceptable_constr_viol_tol", AnyModel, positive(&s.AcceptableViolationTol), "none", "a further cap on a constraint's unscaled violation in an acceptable answer"},
		{"acceptable_iter", AnyModel, count(&s.AcceptableIter, -1), "15", "stop after so many acceptable iterates in a row; 0 never does"},
		{"max_iter", AnyModel, count(&s.MaxIter, nlp.NoIterations), "3000", "most iterations"},
		{"time_limit", AnyModel, o.timeLimit(&o.wallLimit), "none", "most time, by the clock"},
		{"max_wall_time", AnyModel, o.timeLimit(&o.wallLimit), "none", "the same"},
		{"max_cpu_time", AnyModel, o.timeLimit(&o.cpuLimit), "none", "a second such limit, also by the clock"},
		{"threads", AnyModel, whole(&s.Threads, 0, mostThreads), "0", "most threads; 0 means one for each core"},

		{"mu_init", AnyModel, positive(&s.MuInit), "chosen", "first barrier parameter"},
		{"mu_target", AnyModel, nonNegative(&s.MuTarget), "0", "last barrier parameter; above 0, the answer is that point of the central path"},
		{"bound_push", AnyModel, positive(&s.BoundPush), "chosen", "relative distance of the start from its bounds"},
		{"hessian_approximation", AnyModel, choice(&s.LimitedMemory, []string{"exact", "limited-memory"}, false, true), "exact", "where second derivatives come from"},
		{"limited_memory_max_history", AnyModel, whole(&s.History, 0, 1000), "chosen", "steps that the limited-memory mode remembers"},
		{"nlp_scaling_method", AnyModel, choice(&s.Scaling, []string{"gradient-based", "equilibration-based", "user-scaling", "none"},
			nlp.ScaleAutomatically, nlp.ScaleAutomatically, nlp.ScaleByUser, nlp.ScaleNone), "gradient-based", "user-scaling reads the suffix scaling_factor; the first two let malm choose its own scaling"},

		{"obj_scaling_factor", NLFiles, number(&o.ObjectiveScale, "a number other than 0", func(v float64) bool { return v != 0 }), "1", "a negative one reverses the objective's sense; its size counts with user-scaling"},
		{"warm_start_init_point", NLFiles, word(&o.WarmStart, "auto", "yes", "no"), "auto", "start from the file's multipliers; auto does if it has ipopt_zL_in or ipopt_zU_in"},
		{"nlp_lower_bound_inf", IpoptModels, horizon(&o.Infinite.Lower, "a number below 0", -1), "-1e19", "a lower bound this low counts as none"},
		{"nlp_upper_bound_inf", IpoptModels, horizon(&o.Infinite.Upper, "a number above 0", 1), "1e19", "an upper bound this high counts as none"},
		{"gradient_approximation", CLibrary, estimation(&o.EstimateGradient), "exact", "where the C library takes the objective's gradient from"},
		{"jacobian_approximation", CLibrary, estimation(&o.EstimateJacobian), "exact", "the same for the Jacobian"},
		{"max_calls", CLibrary, integer("a whole number, 0 or more", 0, math.Inf(1), func(n int) { o.MaxCalls = n }), "0", "most calls of each callback by the C library; 0 means no limit"},
		{"derivative_test", CLibrary, choice(&o.TestDerivatives, []string{"none", "first-order", "second-order", "only-second-order"},
			false, true, true, true), "none", "the last three all make the C library check every derivative at the start"},

		{"accuracy", ControlModels, number(&o.Accuracy, "a number between 0 and 1", func(v float64) bool { return v > 0 && v < 1 }), "1e-6", "relative accuracy of the cost and the residual"},
		{"elements", ControlModels, whole(&o.Elements, 1, control.MaxElements), "refined", "elements of a fixed uniform mesh"},
		{"first_elements", ControlModels, whole(&o.FirstElements, 1, control.MaxElements), "chosen", "elements of the first mesh, from which refinement goes on"},
		{"degree", ControlModels, whole(&o.Degree, 1, control.MaxDegree), "5", "degree of the polynomials on an element"},
		{"continuous_controls", ControlModels, yesNo(&o.ContinuousControls), "no", "controls may not jump between elements"},
		{"transcription", ControlModels, word(&o.Transcription, control.Penalty, control.Radau), "chosen", "only the integral penalty, or only Radau collocation"},

		{"print_level", AnyModel, level(&o.Detail), "5", "0 logs nothing, 1 to 4 warnings and the outcome, 5 and above each iteration"},
		{"output_file", AnyModel, path(&o.OutputFile), "none", "also write the log to this file"},
		{"file_print_level", AnyModel, level(&o.FileDetail), "5", "print_level for that file"},
		{"file_append", AnyModel, yesNo(&o.AppendOutput), "no", "add to that file rather than replace it"},
		{"timing", AnyModel, yesNo(&o.Timing), "no", "print where the time went"},
		{"print_timing_statistics", AnyModel, yesNo(&o.Timing), "no", "the same"},
		{optionFile, AnyModel, path(&o.OptionFile), "none", "read more options from this file"},
		{"wantsol", NLFiles, whole(&o.WantSol, 0, 15), "0", "without -AMPL, the sum of: 1 write the .sol file, 2 print the variables, 4 print the duals, 8 hide the outcome"},
	}, o.Sens.table()...)
}

const optionFile = "option_file_name"

// timeLimit is one of the two limits on time, of which the earlier holds.
func (o *Options) timeLimit(field *time.Duration) value {
	return duration(func(limit time.Duration) {
		*field = limit
		o.Settings.TimeLimit = min(cmp.Or(o.wallLimit, limit), cmp.Or(o.cpuLimit, limit))
	})
}

func estimation(field *bool) value {
	return choice(field, []string{"exact", "finite-difference-values"}, false, true)
}

// ceiling is a cap on an error. An infinite one is stored as none.
func ceiling(field *float64) value { return orInfinite(positive(field), 1, func() { *field = 0 }) }

// horizon is the value, of the given sign, from which a bound counts as absent.
func horizon(field *float64, want string, sign int) value {
	finite := number(field, want, func(v float64) bool { return v*float64(sign) > 0 })
	return orInfinite(finite, sign, func() { *field = math.Inf(sign) })
}

// count is a number of iterations, of which 0 is stored as none.
func count(field *int, none int) value {
	return integer("a whole number, 0 or more", 0, math.Inf(1), func(n int) {
		if *field = n; n == 0 {
			*field = none
		}
	})
}

// level is one of Ipopt's print levels.
func level(field *Detail) value {
	const firstWithIterations = 5
	return integer("a whole number from 0 to 12", 0, 12, func(n int) {
		switch {
		case n == 0:
			*field = Silent
		case n < firstWithIterations:
			*field = Summary
		default:
			*field = Iterations
		}
	})
}
