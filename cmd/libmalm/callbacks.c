/* Calls the host's functions, each in the host's floating-point environment. */
#include "bridge.h"

static IpoptProblem to_host(solve_call *c) {
  leave(c->hosts);
  return c->problem;
}

static bool from_host(solve_call *c, bool result) {
  enter(c->hosts);
  return result;
}

bool call_f(solve_call *c, double *x, bool new_x, double *value) {
  IpoptProblem p = to_host(c);
  return from_host(c, p->eval_f(p->n, x, new_x, value, c->user_data));
}

bool call_grad_f(solve_call *c, double *x, bool new_x, double *values) {
  IpoptProblem p = to_host(c);
  return from_host(c, p->eval_grad_f(p->n, x, new_x, values, c->user_data));
}

bool call_g(solve_call *c, double *x, bool new_x, double *values) {
  IpoptProblem p = to_host(c);
  return from_host(c, p->eval_g(p->n, x, new_x, p->m, values, c->user_data));
}

bool call_jac_g(solve_call *c, double *x, bool new_x, int *rows, int *cols, double *values) {
  IpoptProblem p = to_host(c);
  return from_host(c, p->eval_jac_g(p->n, x, new_x, p->m, p->nele_jac, rows, cols, values, c->user_data));
}

bool call_h(solve_call *c, double *x, bool new_x, double sigma, double *lambda, bool new_lambda, int *rows, int *cols,
            double *values) {
  IpoptProblem p = to_host(c);
  return from_host(
      c, p->eval_h(p->n, x, new_x, sigma, p->m, lambda, new_lambda, p->nele_hess, rows, cols, values, c->user_data));
}

bool call_intermediate(solve_call *c, int mode, int iteration, double objective, double infeasibility,
                       double optimality, double mu, double step, double regularisation, double dual_length,
                       double length, int trials) {
  IpoptProblem p = to_host(c);
  return from_host(c, !p->intermediate || p->intermediate(mode, iteration, objective, infeasibility, optimality, mu, step,
                                                          regularisation, dual_length, length, trials, c->user_data));
}
