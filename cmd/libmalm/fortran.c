/* Ipopt's Fortran interface, on top of the C one. Arguments come by reference, the lengths of
 * strings follow them, and 0 means success. The names are spelt as gfortran spells them. */
#include <stdlib.h>
#include <string.h>

#include "bridge.h"

/* The last three arguments of each are the program's IDAT and DAT, and its verdict. */
typedef void scalar_fn(int *n, double *x, int *new_x, double *out, int *, double *, int *);
typedef void rows_fn(int *n, double *x, int *new_x, int *m, double *g, int *, double *, int *);
typedef void jacobian_fn(int *task, int *n, double *x, int *new_x, int *m, int *count, int *rows, int *cols,
                         double *values, int *, double *, int *);
typedef void hessian_fn(int *task, int *n, double *x, int *new_x, double *sigma, int *m, double *lambda,
                        int *new_lambda, int *count, int *rows, int *cols, double *values, int *, double *, int *);
typedef void progress_fn(int *mode, int *iteration, double *objective, double *inf_pr, double *inf_du, double *mu,
                         double *step, double *regularisation, double *alpha_du, double *alpha_pr, int *trials, int *,
                         double *, int *);

/* The program holds a pointer to this in an integer. */
typedef struct {
  IpoptProblem problem;
  scalar_fn *f, *grad_f;
  rows_fn *g;
  jacobian_fn *jac_g;
  hessian_fn *h;
  progress_fn *progress;
  int *idat;
  double *dat;
} program;

static IpoptProblem problem_of(program **handle) { return *handle ? (*handle)->problem : NULL; }

static bool scalar(scalar_fn *f, int n, double *x, int new_x, double *out, program *p) {
  int fault = 0;
  f(&n, x, &new_x, out, p->idat, p->dat, &fault);
  return !fault;
}

static bool objective(int n, double *x, bool new_x, double *value, void *data) {
  return scalar(((program *)data)->f, n, x, new_x, value, data);
}

static bool gradient(int n, double *x, bool new_x, double *values, void *data) {
  return scalar(((program *)data)->grad_f, n, x, new_x, values, data);
}

static bool constraints(int n, double *x, bool new_x, int m, double *g, void *data) {
  program *p = data;
  int fresh = new_x, fault = 0;
  p->g(&n, x, &fresh, &m, g, p->idat, p->dat, &fault);
  return !fault;
}

static bool jacobian(int n, double *x, bool new_x, int m, int count, int *rows, int *cols, double *values, void *data) {
  program *p = data;
  int task = values != NULL, fresh = new_x, fault = 0;
  p->jac_g(&task, &n, x, &fresh, &m, &count, rows, cols, values, p->idat, p->dat, &fault);
  return !fault;
}

static bool hessian(int n, double *x, bool new_x, double sigma, int m, double *lambda, bool new_lambda, int count,
                    int *rows, int *cols, double *values, void *data) {
  program *p = data;
  int task = values != NULL, fresh = new_x, fresh_lambda = new_lambda, fault = 0;
  p->h(&task, &n, x, &fresh, &sigma, &m, lambda, &fresh_lambda, &count, rows, cols, values, p->idat, p->dat, &fault);
  return !fault;
}

static bool progress(int mode, int iteration, double value, double inf_pr, double inf_du, double mu, double step,
                     double regularisation, double alpha_du, double alpha_pr, int trials, void *data) {
  program *p = data;
  int stop = 0;
  p->progress(&mode, &iteration, &value, &inf_pr, &inf_du, &mu, &step, &regularisation, &alpha_du, &alpha_pr, &trials,
              p->idat, p->dat, &stop);
  return !stop;
}

/* Returns a C string, to be freed, without the blanks that pad a Fortran one. */
static char *trimmed(const char *text, int length) {
  while (length > 0 && text[length - 1] == ' ') length--;
  char *copy = calloc(length + 1, 1);
  return copy ? memcpy(copy, text, length) : NULL;
}

/* Frees a string that a call has used, and returns that call's verdict as Fortran expects it. */
static int verdict(bool success, char *text) {
  free(text);
  return !success;
}

PUBLIC program *ipcreate_(int *n, double *x_L, double *x_U, int *m, double *g_L, double *g_U, int *nele_jac,
                          int *nele_hess, int *index_style, scalar_fn *f, rows_fn *g, scalar_fn *grad_f,
                          jacobian_fn *jac_g, hessian_fn *h) {
  IpoptProblem problem = CreateIpoptProblem(*n, x_L, x_U, *m, g_L, g_U, *nele_jac, *nele_hess, *index_style, objective,
                                            constraints, gradient, jacobian, h ? hessian : NULL);
  program *p = problem ? malloc(sizeof *p) : NULL;
  if (p)
    *p = (program){.problem = problem, .f = f, .grad_f = grad_f, .g = g, .jac_g = jac_g, .h = h};
  else
    FreeIpoptProblem(problem);
  return p;
}

PUBLIC void ipfree_(program **handle) {
  FreeIpoptProblem(problem_of(handle));
  free(*handle);
  *handle = NULL;
}

PUBLIC int ipsolve_(program **handle, double *x, double *g, double *value, double *mult_g, double *mult_x_L,
                    double *mult_x_U, int *idat, double *dat) {
  if (*handle) (*handle)->idat = idat, (*handle)->dat = dat;
  return IpoptSolve(problem_of(handle), x, g, value, mult_g, mult_x_L, mult_x_U, *handle);
}

PUBLIC int ipaddstroption_(program **handle, char *keyword, char *value, int keyword_length, int value_length) {
  char *name = trimmed(keyword, keyword_length), *text = trimmed(value, value_length);
  bool success = AddIpoptStrOption(problem_of(handle), name, text);
  free(text);
  return verdict(success, name);
}

PUBLIC int ipaddnumoption_(program **handle, char *keyword, double *value, int length) {
  char *name = trimmed(keyword, length);
  return verdict(AddIpoptNumOption(problem_of(handle), name, *value), name);
}

PUBLIC int ipaddintoption_(program **handle, char *keyword, int *value, int length) {
  char *name = trimmed(keyword, length);
  return verdict(AddIpoptIntOption(problem_of(handle), name, *value), name);
}

PUBLIC int ipopenoutputfile_(program **handle, char *file, int *level, int length) {
  char *name = trimmed(file, length);
  return verdict(OpenIpoptOutputFile(problem_of(handle), name, *level), name);
}

PUBLIC int ipsetproblemscaling_(program **handle, double *obj_scaling, double *x_scaling, double *g_scaling) {
  return !SetIpoptProblemScaling(problem_of(handle), *obj_scaling, x_scaling, g_scaling);
}

PUBLIC void ipsetcallback_(program **handle, progress_fn *callback) {
  if (SetIntermediateCallback(problem_of(handle), callback ? progress : NULL)) (*handle)->progress = callback;
}

PUBLIC void ipunsetcallback_(program **handle) { ipsetcallback_(handle, NULL); }

/* Fortran has no NULL, so a flag says whether each array is wanted. */
static double *wanted(const int *flag, double *array) { return *flag ? array : NULL; }

PUBLIC int ipgetcurriterate_(program **handle, int *scaled, int *get_x, int *get_z, int *get_g, int *get_lambda, int *n,
                             double *x, double *z_L, double *z_U, int *m, double *g, double *lambda) {
  return !GetIpoptCurrentIterate(problem_of(handle), *scaled, *n, wanted(get_x, x), wanted(get_z, z_L),
                                 wanted(get_z, z_U), *m, wanted(get_g, g), wanted(get_lambda, lambda));
}

PUBLIC int ipgetcurrviolations_(program **handle, int *scaled, int *get_bounds, int *get_compl, int *get_gradient,
                                int *get_rows, int *n, double *lower, double *upper, double *compl_x_L,
                                double *compl_x_U, double *grad_lag_x, int *m, double *rows, double *compl_g) {
  return !GetIpoptCurrentViolations(problem_of(handle), *scaled, *n, wanted(get_bounds, lower),
                                    wanted(get_bounds, upper), wanted(get_compl, compl_x_L),
                                    wanted(get_compl, compl_x_U), wanted(get_gradient, grad_lag_x), *m,
                                    wanted(get_rows, rows), wanted(get_compl, compl_g));
}
