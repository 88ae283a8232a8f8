/* What the C and the Go of this library share. */
#ifndef MALM_BRIDGE_H
#define MALM_BRIDGE_H

#include <fenv.h>
#include <stddef.h>
#include <stdint.h>

#include "include/IpStdCInterface.h"

#ifdef _WIN32
#define PUBLIC __declspec(dllexport)
#define PRIVATE
#else
#define PUBLIC
#define PRIVATE __attribute__((visibility("hidden")))
#endif

struct IpoptProblemInfo {
  uintptr_t handle; /* of the Go side */
  ipindex n, m, nele_jac, nele_hess, index_style;
  Eval_F_CB eval_f;
  Eval_G_CB eval_g;
  Eval_Grad_F_CB eval_grad_f;
  Eval_Jac_G_CB eval_jac_g;
  Eval_H_CB eval_h;
  Intermediate_CB intermediate;
};

/* One call of IpoptSolve. */
typedef struct {
  IpoptProblem problem;
  UserDataPtr user_data;
  fenv_t *hosts; /* the host's floating-point environment, while Go runs */
} solve_call;

/* host.c: the way into Go and out again, and the host's streams. */
PRIVATE bool may_enter(const char *function); /* if not, it says why, unless function is NULL */
PRIVATE void enter(fenv_t *hosts);
PRIVATE void leave(const fenv_t *hosts);
PRIVATE void print_log(const char *text, size_t length);
PRIVATE void print_refusal(const char *function, const char *cause);

/* callbacks.c: Go cannot call a pointer to a C function itself. */
PRIVATE bool call_f(solve_call *c, double *x, bool new_x, double *value);
PRIVATE bool call_grad_f(solve_call *c, double *x, bool new_x, double *values);
PRIVATE bool call_g(solve_call *c, double *x, bool new_x, double *values);
PRIVATE bool call_jac_g(solve_call *c, double *x, bool new_x, int *rows, int *cols, double *values);
PRIVATE bool call_h(solve_call *c, double *x, bool new_x, double sigma, double *lambda, bool new_lambda, int *rows,
                    int *cols, double *values);
PRIVATE bool call_intermediate(solve_call *c, int mode, int iteration, double objective, double infeasibility,
                               double optimality, double mu, double step, double regularisation, double dual_length,
                               double length, int trials);

#endif
