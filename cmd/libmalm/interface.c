/* The functions of IpStdCInterface.h. Each checks its pointers, and leaves the work to Go. */
#include <stdlib.h>

#include "_cgo_export.h"

static bool refuse(const char *function, const char *cause) {
  print_refusal(function, cause);
  return false;
}

static bool is_usable(const char *function, IpoptProblem p) {
  return p ? may_enter(function) : refuse(function, "the problem is NULL");
}

/* Ends the way out of Go, whose functions return NULL or the cause of a refusal. */
static bool conclude(const char *function, const fenv_t *hosts, char *cause) {
  leave(hosts);
  if (!cause) return true;
  print_refusal(function, cause);
  free(cause);
  return false;
}

static const char *what_is_missing(const struct IpoptProblemInfo *p, bool has_bounds, bool has_row_bounds) {
  if (p->n < 1) return "n must be 1 or more";
  if (p->m < 0) return "m must be 0 or more";
  if (!has_bounds) return "x_L or x_U is NULL";
  if (!p->eval_f || !p->eval_grad_f) return "eval_f or eval_grad_f is NULL";
  if (p->m > 0 && !has_row_bounds) return "there are constraints, but g_L or g_U is NULL";
  if (p->m > 0 && (!p->eval_g || !p->eval_jac_g)) return "there are constraints, but eval_g or eval_jac_g is NULL";
  return NULL;
}

PUBLIC IpoptProblem CreateIpoptProblem(ipindex n, ipnumber *x_L, ipnumber *x_U, ipindex m, ipnumber *g_L, ipnumber *g_U,
                                       ipindex nele_jac, ipindex nele_hess, ipindex index_style, Eval_F_CB eval_f,
                                       Eval_G_CB eval_g, Eval_Grad_F_CB eval_grad_f, Eval_Jac_G_CB eval_jac_g,
                                       Eval_H_CB eval_h) {
  struct IpoptProblemInfo given = {0,      n,      m,           nele_jac,   nele_hess, index_style,
                                   eval_f, eval_g, eval_grad_f, eval_jac_g, eval_h,    NULL};
  IpoptProblem p = malloc(sizeof given);
  const char *missing = p ? what_is_missing(&given, x_L && x_U, g_L && g_U) : "out of memory";
  if (missing ? refuse(__func__, missing) : may_enter(__func__)) {
    fenv_t hosts;
    *p = given;
    enter(&hosts);
    if (conclude(__func__, &hosts, malmCreate(p, x_L, x_U, g_L, g_U))) return p;
  }
  free(p);
  return NULL;
}

PUBLIC void FreeIpoptProblem(IpoptProblem p) {
  if (p && may_enter(NULL)) {
    fenv_t hosts;
    enter(&hosts);
    if (!conclude(__func__, &hosts, malmFree(p))) return;
  }
  free(p);
}

/* The value is the text, or if that is NULL, the number. */
static bool set_option(const char *function, IpoptProblem p, char *keyword, char *text, double number) {
  if (!keyword) return refuse(function, "the keyword is NULL");
  if (!is_usable(function, p)) return false;
  fenv_t hosts;
  enter(&hosts);
  return conclude(function, &hosts, malmSetOption(p, keyword, text, number));
}

PUBLIC bool AddIpoptStrOption(IpoptProblem p, char *keyword, char *val) {
  return val ? set_option(__func__, p, keyword, val, 0) : refuse(__func__, "the value is NULL");
}

PUBLIC bool AddIpoptNumOption(IpoptProblem p, char *keyword, ipnumber val) {
  return set_option(__func__, p, keyword, NULL, val);
}

PUBLIC bool AddIpoptIntOption(IpoptProblem p, char *keyword, ipindex val) {
  return set_option(__func__, p, keyword, NULL, val);
}

PUBLIC bool OpenIpoptOutputFile(IpoptProblem p, char *file_name, int print_level) {
  if (!file_name) return refuse(__func__, "the file name is NULL");
  if (!is_usable(__func__, p)) return false;
  fenv_t hosts;
  enter(&hosts);
  return conclude(__func__, &hosts, malmOpenOutputFile(p, file_name, print_level));
}

PUBLIC bool SetIpoptProblemScaling(IpoptProblem p, ipnumber obj_scaling, ipnumber *x_scaling, ipnumber *g_scaling) {
  if (!is_usable(__func__, p)) return false;
  fenv_t hosts;
  enter(&hosts);
  return conclude(__func__, &hosts, malmSetScales(p, obj_scaling, x_scaling, g_scaling));
}

PUBLIC bool SetIntermediateCallback(IpoptProblem p, Intermediate_CB intermediate_cb) {
  if (!p) return refuse(__func__, "the problem is NULL");
  p->intermediate = intermediate_cb;
  return true;
}

PUBLIC enum ApplicationReturnStatus IpoptSolve(IpoptProblem p, ipnumber *x, ipnumber *g, ipnumber *obj_val,
                                               ipnumber *mult_g, ipnumber *mult_x_L, ipnumber *mult_x_U,
                                               UserDataPtr user_data) {
  if (!is_usable(__func__, p)) return p ? Internal_Error : Invalid_Problem_Definition;
  fenv_t hosts;
  solve_call call = {p, user_data, &hosts};
  int code = Internal_Error; /* stands if Go panics */
  enter(&hosts);
  conclude(__func__, &hosts, malmSolve(&call, x, g, obj_val, mult_g, mult_x_L, mult_x_U, &code));
  return code;
}

/* A size matters only if an array of that size is asked for. */
static bool sizes_agree(const char *function, IpoptProblem p, bool needs_n, ipindex n, bool needs_m, ipindex m) {
  if ((needs_n && n != p->n) || (needs_m && m != p->m)) return refuse(function, "n or m is not that of the problem");
  return true;
}

PUBLIC bool GetIpoptCurrentIterate(IpoptProblem p, bool scaled, ipindex n, ipnumber *x, ipnumber *z_L, ipnumber *z_U,
                                   ipindex m, ipnumber *g, ipnumber *lambda) {
  if (!is_usable(__func__, p) || !sizes_agree(__func__, p, x || z_L || z_U, n, g || lambda, m)) return false;
  fenv_t hosts;
  enter(&hosts);
  return conclude(__func__, &hosts, malmIterate(p, scaled, x, z_L, z_U, g, lambda));
}

PUBLIC bool GetIpoptCurrentViolations(IpoptProblem p, bool scaled, ipindex n, ipnumber *x_L_violation,
                                      ipnumber *x_U_violation, ipnumber *compl_x_L, ipnumber *compl_x_U,
                                      ipnumber *grad_lag_x, ipindex m, ipnumber *nlp_constraint_violation,
                                      ipnumber *compl_g) {
  bool needs_n = x_L_violation || x_U_violation || compl_x_L || compl_x_U || grad_lag_x;
  if (!is_usable(__func__, p) || !sizes_agree(__func__, p, needs_n, n, nlp_constraint_violation || compl_g, m))
    return false;
  fenv_t hosts;
  enter(&hosts);
  return conclude(__func__, &hosts,
                  malmViolations(p, scaled, x_L_violation, x_U_violation, compl_x_L, compl_x_U, grad_lag_x,
                                 nlp_constraint_violation, compl_g));
}

PUBLIC void GetIpoptVersion(int *major, int *minor, int *release) {
  if (major) *major = IPOPT_VERSION_MAJOR;
  if (minor) *minor = IPOPT_VERSION_MINOR;
  if (release) *release = IPOPT_VERSION_RELEASE;
}
