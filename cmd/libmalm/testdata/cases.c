/* A program that uses the library. Its argument names a case, and it exits with 1 if a check fails.
 *
 * The problem is to minimise (x0 - 3)^2 + (x1 - 4)^2 + (x2 + 1)^2 + (x3 - 2)^2 + x0 x3 / 2, with
 * x0^2 + x1^2 = 1 stated once or several times, x2 >= 0 and x3 <= 0. So x = (0.6, 0.8, 0, 0), and
 * with Ipopt's signs the circle's multiplier is 4, and those of the bounds are 2 and 3.7. */
#define _GNU_SOURCE
#include <fenv.h>
#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "IpStdCInterface.h"

#define CHECK(condition) ((condition) ? (void)0 : (printf("line %d: not %s\n", __LINE__, #condition), exit(1)))
#define NEAR(a, b) CHECK(fabs((a) - (b)) <= 1e-6)

enum { N = 4, MOST_ROWS = 6 };

typedef struct state {
  IpoptProblem problem;
  int rows, first_index, wrong_index, iterations, restorations, stop_at;
  double sign, undefined_above, slip; /* of the objective; in x0; in the gradient */
  double x[N], g[MOST_ROWS], f, lambda[MOST_ROWS], z_L[N], z_U[N];
  double last_x[N];
  pthread_t thread;
  void (*at_iterate)(struct state *);
} state;

static state *called(void *data, double *x, bool new_x) {
  state *s = data;
  CHECK(pthread_equal(s->thread, pthread_self()));
  if (x) {
    CHECK(new_x || !memcmp(x, s->last_x, sizeof s->last_x));
    memcpy(s->last_x, x, sizeof s->last_x);
  }
  return s;
}

static double square(double v) { return v * v; }

static bool objective(int n, double *x, bool new_x, double *f, void *data) {
  state *s = called(data, x, new_x);
  if (x[0] > s->undefined_above) return *f = -1e9, false;
  *f = s->sign * (square(x[0] - 3) + square(x[1] - 4) + square(x[2] + 1) + square(x[3] - 2) + x[0] * x[3] / 2);
  return true;
}

static bool gradient(int n, double *x, bool new_x, double *d, void *data) {
  state *s = called(data, x, new_x);
  double plain[N] = {2 * (x[0] - 3) + x[3] / 2, 2 * (x[1] - 4) + s->slip, 2 * (x[2] + 1), 2 * (x[3] - 2) + x[0] / 2};
  for (int j = 0; j < N; j++) d[j] = s->sign * plain[j];
  return true;
}

static bool constraints(int n, double *x, bool new_x, int m, double *g, void *data) {
  called(data, x, new_x);
  for (int i = 0; i < m; i++) g[i] = square(x[0]) + square(x[1]);
  return true;
}

/* Each row lists x1, and then x0 twice. */
static bool jacobian(int n, double *x, bool new_x, int m, int count, int *row, int *col, double *v, void *data) {
  state *s = called(data, x, new_x);
  for (int k = 0; k < count; k++)
    if (v)
      v[k] = k % 3 ? x[0] : 2 * x[1];
    else
      row[k] = k / 3 + s->first_index, col[k] = (k % 3 == 0) + s->first_index + s->wrong_index;
  return true;
}

/* The objective's diagonal, its cross term above the diagonal, and the rows' diagonal. */
static bool hessian(int n, double *x, bool new_x, double sigma, int m, double *lambda, bool new_lambda, int count,
                    int *row, int *col, double *v, void *data) {
  state *s = called(data, x, new_x);
  static const int rows[] = {0, 1, 2, 3, 0, 0, 1}, cols[] = {0, 1, 2, 3, 3, 0, 1};
  double sum = 0;
  for (int i = 0; v && i < m; i++) sum += lambda[i];
  for (int k = 0; k < count; k++)
    if (v)
      v[k] = k < 4 ? 2 * s->sign * sigma : k == 4 ? s->sign * sigma / 2 : 2 * sum;
    else
      row[k] = rows[k] + s->first_index, col[k] = cols[k] + s->first_index;
  return true;
}

static bool progress(int mode, int iteration, double f, double inf_pr, double inf_du, double mu, double step,
                     double delta, double alpha_du, double alpha_pr, int trials, void *data) {
  state *s = called(data, NULL, false);
  CHECK(iteration == s->iterations + 1);
  s->iterations = iteration, s->restorations += mode == RestorationPhaseMode;
  if (s->at_iterate) s->at_iterate(s);
  return iteration != s->stop_at;
}

/* Row i is to equal 1 + i·spread. */
static state create(int rows, int first_index, double spread, Eval_H_CB second) {
  double x_L[N] = {-1e19, -1e20, 0, -INFINITY}, x_U[N] = {1e19, 2e19, 1e19, 0}, sides[MOST_ROWS];
  for (int i = 0; i < rows; i++) sides[i] = 1 + i * spread;
  state s = {.rows = rows, .first_index = first_index, .stop_at = -1, .sign = 1, .undefined_above = INFINITY};
  s.problem = CreateIpoptProblem(N, x_L, x_U, rows, sides, sides, 3 * rows, 7, first_index, objective, constraints,
                                 gradient, jacobian, second);
  CHECK(s.problem && AddIpoptIntOption(s.problem, "print_level", 0) && SetIntermediateCallback(s.problem, progress));
  memcpy(s.x, (double[N]){0.1, 0.1, 1, -1}, sizeof s.x);
  s.lambda[0] = s.z_L[0] = NAN; /* a cold start must not read them */
  return s;
}

static state usual(void) { return create(1, 0, 0, hessian); }

static int solve(state *s) {
  s->thread = pthread_self(), s->iterations = -1;
  return IpoptSolve(s->problem, s->x, s->g, &s->f, s->lambda, s->z_L, s->z_U, s);
}

static void check_answer(state *s) {
  double sum = 0;
  for (int i = 0; i < s->rows; i++) sum += s->lambda[i];
  NEAR(s->x[0], 0.6), NEAR(s->x[1], 0.8), NEAR(s->x[2], 0), NEAR(s->x[3], 0), NEAR(s->g[0], 1);
  NEAR(s->sign * s->f, 21), NEAR(s->sign * sum, 4), NEAR(s->sign * s->z_L[2], 2), NEAR(s->sign * s->z_U[3], 3.7);
  NEAR(s->z_L[0], 0), NEAR(s->z_U[2], 0), NEAR(s->z_L[3], 0);
}

/* Solves, checks the answer, frees the problem, and returns the number of iterations. */
static int settle(state s) {
  CHECK(solve(&s) == Solve_Succeeded);
  check_answer(&s);
  FreeIpoptProblem(s.problem);
  return s.iterations;
}

static state with(char *option, char *value, state s) {
  CHECK(AddIpoptStrOption(s.problem, option, value));
  return s;
}

static void forms(void) {
  CHECK(settle(usual()) == settle(create(1, 1, 0, hessian)));
  settle(create(MOST_ROWS, 0, 0, hessian)); /* more equations than variables */
  settle(create(1, 0, 0, NULL));
  settle(with("hessian_approximation", "limited-memory", create(1, 0, 0, (Eval_H_CB)abort)));
  state s = with("gradient_approximation", "finite-difference-values", with("tol", "1e-8", usual()));
  s.slip = 1;
  settle(s);
  s = usual(), s.undefined_above = 0.7;
  settle(s);
}

static double valley(const double *x) { return 1000 * square(x[0] - 1) + square(x[1] - x[0]); }

static bool valley_value(int n, double *x, bool new_x, double *f, void *gradients) {
  CHECK(*(int *)gradients > 0); /* as in Ipopt, the gradient comes first */
  return *f = valley(x), true;
}

/* Forward differences, which are 1e-5 at the minimum. */
static bool valley_slopes(int n, double *x, bool new_x, double *d, void *gradients) {
  const double h = 1e-8;
  ++*(int *)gradients;
  d[0] = (valley((double[]){x[0] + h, x[1]}) - valley(x)) / h, d[1] = (valley((double[]){x[0], x[1] + h}) - valley(x)) / h;
  return true;
}

static void differences(void) {
  for (int k = 0; k < 8; k++) {
    double x[] = {1 + k * 0.25, 1}, f, lower[] = {-1e19, -1e19}, upper[] = {1e19, 1e19};
    int gradients = 0;
    IpoptProblem p = CreateIpoptProblem(2, lower, upper, 0, NULL, NULL, 0, 0, 0, valley_value, NULL, valley_slopes, NULL, NULL);
    AddIpoptIntOption(p, "print_level", 0);
    CHECK(IpoptSolve(p, x, NULL, &f, NULL, NULL, NULL, &gradients) == Solve_Succeeded && f == valley(x));
    NEAR(x[0], 1), NEAR(x[1], 1);
    FreeIpoptProblem(p);
  }
}

static bool rounded_value(int n, double *x, bool new_x, double *f, void *calls) {
  ++*(int *)calls;
  return *f = round(1e4 * (square(x[0] - 1) + square(x[1] - x[0]))) / 1e4, true;
}

static bool slow_value(int n, double *x, bool new_x, double *f, void *calls) {
  usleep(30000);
  return rounded_value(n, x, new_x, f, calls);
}

/* Solves by the library's own differences with one option set, and returns the number of calls. */
static int estimated(Eval_F_CB f, char *option, char *value, int status, double *x) {
  int calls = 0;
  IpoptProblem p = CreateIpoptProblem(2, (double[]){-9, -9}, (double[]){9, 9}, 0, NULL, NULL, 0, 0, 0, f, NULL, (Eval_Grad_F_CB)abort, NULL, NULL);
  CHECK(AddIpoptIntOption(p, "print_level", 0) && AddIpoptStrOption(p, option, value));
  CHECK(AddIpoptStrOption(p, "gradient_approximation", "finite-difference-values"));
  CHECK(IpoptSolve(p, x, NULL, NULL, NULL, NULL, NULL, &calls) == status);
  FreeIpoptProblem(p);
  return calls;
}

static void noise(void) {
  double x[] = {-2, 3};
  CHECK(estimated(rounded_value, "max_calls", "20", Maximum_Iterations_Exceeded, x) <= 20);
  CHECK(estimated(slow_value, "max_wall_time", "0.05", Maximum_WallTime_Exceeded, x) <= 3);
  estimated(rounded_value, "max_calls", "0", Solved_To_Acceptable_Level, x);
  CHECK(fabs(x[0] - 1) < 0.01 && fabs(x[1] - 1) < 0.01);
}

static void scaling(void) {
  state s = usual();
  s.sign = -1;
  CHECK(AddIpoptNumOption(s.problem, "obj_scaling_factor", -1));
  settle(s);
  s = with("nlp_scaling_method", "user-scaling", usual()), s.sign = -1;
  CHECK(SetIpoptProblemScaling(s.problem, -4, (double[N]){2, 8, 1, 0.5}, (double[]){0.25}));
  settle(s);
}

static void warm(void) {
  state s = usual();
  CHECK(solve(&s) == Solve_Succeeded && s.iterations > 4);
  CHECK(settle(with("warm_start_init_point", "yes", s)) <= 1);
}

static void target(void) {
  state s = with("mu_target", "0.01", usual());
  CHECK(solve(&s) == Solve_Succeeded);
  NEAR(s.x[2] * s.z_L[2], 0.01), NEAR(-s.x[3] * s.z_U[3], 0.01), NEAR(s.z_L[2], 2 * (s.x[2] + 1));
}

static state seen;

/* Checks the violations against their definitions, and the scaled figures against the plain ones. */
static void look(state *s) {
  double below[N], above[N], product_L[N], product_U[N], force[N], miss, product, d[N], x[N], z_L[N], g, lambda, scaled[N];
  seen = *s;
  CHECK(GetIpoptCurrentIterate(s->problem, false, N, seen.x, seen.z_L, seen.z_U, 1, seen.g, seen.lambda));
  CHECK(GetIpoptCurrentViolations(s->problem, false, N, below, above, product_L, product_U, force, 1, &miss, &product));
  gradient(N, seen.x, true, d, s);
  for (int j = 0; j < N; j++) {
    NEAR(force[j], d[j] + (j < 2 ? 2 * seen.x[j] * seen.lambda[0] : 0) - seen.z_L[j] + seen.z_U[j]);
    NEAR(below[j] + above[j], 0), NEAR(product_L[j], seen.x[j] * seen.z_L[j]), NEAR(product_U[j], -seen.x[j] * seen.z_U[j]);
  }
  NEAR(seen.g[0], square(seen.x[0]) + square(seen.x[1])), NEAR(miss, fabs(seen.g[0] - 1));
  NEAR(product, (1 - seen.g[0]) * seen.lambda[0]);

  CHECK(GetIpoptCurrentIterate(s->problem, true, N, x, z_L, NULL, 1, &g, &lambda));
  CHECK(GetIpoptCurrentViolations(s->problem, true, N, NULL, NULL, NULL, NULL, scaled, 0, NULL, NULL));
  double factor = 4 * s->sign;
  NEAR(x[1], 8 * seen.x[1]), NEAR(g, seen.g[0] / 4), NEAR(lambda, 4 * factor * seen.lambda[0]);
  NEAR(z_L[2], factor * seen.z_L[2] / 2), NEAR(scaled[1], factor * force[1] / 8);
}

static void iterates(void) {
  for (int sign = -1; sign <= 1; sign += 2) {
    state s = with("nlp_scaling_method", "user-scaling", usual());
    s.sign = sign, s.at_iterate = look;
    CHECK(SetIpoptProblemScaling(s.problem, 4 * sign, (double[N]){1, 8, 2, 1}, (double[]){0.25}));
    CHECK(solve(&s) == Solve_Succeeded);
    seen.f = s.f;
    check_answer(&seen);
    CHECK(!GetIpoptCurrentIterate(s.problem, false, N, seen.x, NULL, NULL, 0, NULL, NULL));
  }
}

static int outcome(state s) { return solve(&s); }

static void codes(void) {
  state s = create(2, 0, 2, hessian);
  CHECK(solve(&s) == Infeasible_Problem_Detected && s.restorations > 0);
  NEAR(s.g[0], 2);
  s = usual(), s.stop_at = 2;
  CHECK(solve(&s) == User_Requested_Stop && s.iterations == 2);
  s = usual(), s.sign = -1;
  CHECK(solve(&s) == Diverging_Iterates);
  s = usual(), s.undefined_above = -INFINITY;
  CHECK(solve(&s) == Invalid_Number_Detected);
  CHECK(outcome(with("max_iter", "1", usual())) == Maximum_Iterations_Exceeded);
  CHECK(outcome(with("max_cpu_time", "1e-9", usual())) == Maximum_CpuTime_Exceeded);
  CHECK(outcome(with("max_wall_time", "1e-9", usual())) == Maximum_WallTime_Exceeded);
}

static void reenter(state *s) {
  CHECK(IpoptSolve(s->problem, s->x, NULL, NULL, NULL, NULL, NULL, s) == Invalid_Problem_Definition);
  CHECK(!GetIpoptCurrentIterate(s->problem, false, N - 1, s->x, NULL, NULL, 0, NULL, NULL));
  FreeIpoptProblem(s->problem);
  settle(usual());
}

static bool no_hessian(int n, double *x, bool new_x, double sigma, int m, double *lambda, bool new_lambda, int count,
                       int *row, int *col, double *v, void *data) {
  return false;
}

static bool pattern_only(int n, double *x, bool new_x, double sigma, int m, double *lambda, bool new_lambda, int count,
                         int *row, int *col, double *v, void *data) {
  return !v && hessian(n, x, new_x, sigma, m, lambda, new_lambda, count, row, col, v, data);
}

static void refusals(void) {
  double one = 1, two = 2;
  CHECK(!CreateIpoptProblem(0, &one, &two, 0, NULL, NULL, 0, 0, 0, objective, NULL, gradient, NULL, NULL));
  CHECK(!CreateIpoptProblem(1, &one, &two, 1, NULL, NULL, 1, 0, 0, objective, NULL, gradient, NULL, NULL));
  CHECK(!CreateIpoptProblem(1, &one, &two, 0, NULL, NULL, 0, 0, 2, objective, NULL, gradient, NULL, NULL));
  IpoptProblem crossed = CreateIpoptProblem(1, &two, &one, 0, NULL, NULL, 0, 0, 0, objective, NULL, gradient, NULL, NULL);
  CHECK(IpoptSolve(crossed, &one, NULL, NULL, NULL, NULL, NULL, NULL) == Invalid_Problem_Definition);
  CHECK(IpoptSolve(crossed, NULL, NULL, NULL, NULL, NULL, NULL, NULL) == Invalid_Problem_Definition);
  CHECK(IpoptSolve(NULL, &one, NULL, NULL, NULL, NULL, NULL, NULL) == Invalid_Problem_Definition);
  CHECK(!AddIpoptIntOption(crossed, "max_itre", 1) && !AddIpoptNumOption(crossed, "tol", -1));
  CHECK(!AddIpoptStrOption(crossed, "tol", NULL) && !OpenIpoptOutputFile(crossed, "absent/log.txt", 5));
  CHECK(!SetIpoptProblemScaling(crossed, 1, (double[]){NAN}, NULL));
  FreeIpoptProblem(NULL);
  state s = usual();
  s.wrong_index = 3;
  CHECK(solve(&s) == Invalid_Problem_Definition && s.x[0] == 0.1);
  CHECK(outcome(with("method", "haleqo", usual())) == Invalid_Option);
  CHECK(outcome(create(1, 0, 0, no_hessian)) == Invalid_Option);
  CHECK(outcome(with("max_iter", "3", create(1, 0, 0, pattern_only))) == Invalid_Number_Detected);
  s = usual(), s.at_iterate = reenter;
  settle(s);
}

static IpoptProblem sized(int n, int m, int jacobian_entries, int hessian_entries) {
  double bounds[N] = {0};
  return CreateIpoptProblem(n, bounds, bounds, m, bounds, bounds, jacobian_entries, hessian_entries, 0, objective,
                            constraints, gradient, jacobian, hessian);
}

static void limits(void) {
  CHECK(!sized(INT_MAX, 1, 3, 7) && !sized(N, INT_MAX, 3, 7) && !sized(N, -1, 3, 7));
  CHECK(!sized(N, 1, INT_MAX, 7) && !sized(N, 1, 3, INT_MAX) && !sized(N, 1, INT_MIN, 7) && !sized(N, 0, 3, 7));
  double one = 1;
  CHECK(!CreateIpoptProblem(1, NULL, &one, 0, NULL, NULL, 0, 0, 0, objective, NULL, gradient, NULL, NULL));
  CHECK(!CreateIpoptProblem(1, &one, &one, 0, NULL, NULL, 0, 0, 0, NULL, NULL, gradient, NULL, NULL));
  CHECK(!CreateIpoptProblem(1, &one, &one, 1, &one, &one, 1, 0, 0, objective, constraints, gradient, NULL, NULL));
  CHECK(!AddIpoptIntOption(NULL, "max_iter", 1) && !SetIntermediateCallback(NULL, progress));
  CHECK(!SetIpoptProblemScaling(NULL, 1, NULL, NULL) && !OpenIpoptOutputFile(NULL, "log.txt", 5));
  CHECK(!GetIpoptCurrentIterate(NULL, false, 0, NULL, NULL, NULL, 0, NULL, NULL));
  CHECK(!GetIpoptCurrentViolations(NULL, false, 0, NULL, NULL, NULL, NULL, NULL, 0, NULL, NULL));
  state s = usual();
  CHECK(!AddIpoptNumOption(s.problem, NULL, 1) && !OpenIpoptOutputFile(s.problem, NULL, 5));
  for (int k = 0; k < 3; k++) {
    s.wrong_index = (int[]){-2, INT_MAX - 1, INT_MIN}[k];
    CHECK(solve(&s) == Invalid_Problem_Definition);
  }
  s.wrong_index = 0, s.x[1] = NAN;
  CHECK(solve(&s) == Invalid_Problem_Definition);
  CHECK(!setrlimit(RLIMIT_AS, &(struct rlimit){8000000000, 8000000000}));
  s = usual(), s.problem = sized(N, 1, 100000000, 100000000);
  CHECK(solve(&s) == Insufficient_Memory);
}

static void logs(void) {
  FILE *options = fopen("ipopt.opt", "w");
  CHECK(options && fputs("print_level 5\nderivative_test first-order\nlinear_solver ma57\n", options) >= 0 && !fclose(options));
  state s = usual();
  CHECK(OpenIpoptOutputFile(s.problem, "log.txt", 3));
  printf("before\n");
  CHECK(solve(&s) == Solve_Succeeded);
  s.slip = 1;
  solve(&s);
  printf("after\n");
}

static void *several(void *count) {
  for (int k = 0; k < 20; k++) CHECK(settle(create(3, k % 2, 0, hessian)) == *(int *)count);
  return NULL;
}

static void threads(void) {
  pthread_t team[4];
  int alone = settle(create(3, 0, 0, hessian));
  for (int k = 0; k < 4; k++) CHECK(!pthread_create(&team[k], NULL, several, &alone));
  for (int k = 0; k < 4; k++) CHECK(!pthread_join(team[k], NULL));
}

static pthread_t main_thread;
static volatile sig_atomic_t alarms;

/* It needs more stack than a goroutine has to spare. */
static void on_alarm(int number) {
  volatile char room[12000];
  for (unsigned k = 0; k < sizeof room; k += 8) room[k] = 0x55;
  if (!pthread_equal(main_thread, pthread_self())) _exit(1);
  alarms++;
}

static void signals(void) {
  main_thread = pthread_self();
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm, .sa_flags = SA_RESTART}, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, NULL);
  while (alarms < 500) settle(usual());
  setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);

  /* A signal that the program blocks waits for it, and is not taken by a thread of the library's. */
  sigset_t waited;
  int number;
  sigemptyset(&waited), sigaddset(&waited, SIGTERM), pthread_sigmask(SIG_BLOCK, &waited, NULL);
  kill(getpid(), SIGTERM);
  settle(usual());
  CHECK(!sigwait(&waited, &number) && number == SIGTERM);
}

static void rounds_up(state *s) { CHECK(fegetround() == FE_UPWARD); }

static void arithmetic(void) {
  fesetround(FE_UPWARD);
#ifdef __GLIBC__
  feenableexcept(FE_INVALID | FE_DIVBYZERO);
#endif
  state s = usual();
  s.undefined_above = 0.7, s.at_iterate = rounds_up;
  settle(s);
  rounds_up(NULL);
}

static void forks(void) {
  state s = usual();
  pid_t child = fork();
  if (!child) _exit(solve(&s) != Internal_Error);
  int status;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
  settle(s);
}

static void version(void) {
  int major, minor, release;
  GetIpoptVersion(&major, &minor, &release);
  printf("%d.%d.%d %s\n", major, minor, release, IPOPT_VERSION);
}

#define CASE(name) if (argc == 2 && !strcmp(argv[1], #name)) return name(), 0

int main(int argc, char **argv) {
  CASE(forms); CASE(differences); CASE(scaling); CASE(warm); CASE(target); CASE(iterates); CASE(codes); CASE(refusals);
  CASE(limits); CASE(noise); CASE(logs); CASE(threads); CASE(signals); CASE(arithmetic); CASE(forks); CASE(version);
  return 2;
}
