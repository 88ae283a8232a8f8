/* libmalm: the malm solver behind the C interface of Ipopt 3.14. It solves
 *
 *     minimise f(x)  subject to  g_L <= g(x) <= g_U,  x_L <= x <= x_U
 *
 * with n variables and any number m of constraints. At a solution
 *
 *     grad f + J' mult_g - mult_x_L + mult_x_U = 0.
 *
 * A problem serves one thread at a time, and separate problems are independent. Callbacks run
 * on the thread that calls IpoptSolve, and must return: no longjmp or exception may leave
 * them. A call that is refused says why on stderr. */
#ifndef MALM_IPSTDCINTERFACE_H
#define MALM_IPSTDCINTERFACE_H

#include <stdbool.h>

#include "IpReturnCodes.h"
#include "IpTypes.h"
#include "IpoptConfig.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The spellings of Ipopt before 3.14. */
typedef ipnumber Number;
typedef int Index;
typedef int Int;
typedef bool Bool;
#ifndef TRUE
#define TRUE 1
#endif
#ifndef FALSE
#define FALSE 0
#endif

typedef struct IpoptProblemInfo *IpoptProblem;

/* Whatever was given to IpoptSolve. */
typedef void *UserDataPtr;

/* A callback returns false where its function is undefined; the solver then takes a shorter
 * step. new_x is false if x is that of the last call of any of them. */
typedef bool (*Eval_F_CB)(ipindex n, ipnumber *x, bool new_x, ipnumber *obj_value, UserDataPtr user_data);
typedef bool (*Eval_Grad_F_CB)(ipindex n, ipnumber *x, bool new_x, ipnumber *grad_f, UserDataPtr user_data);
typedef bool (*Eval_G_CB)(ipindex n, ipnumber *x, bool new_x, ipindex m, ipnumber *g, UserDataPtr user_data);

/* A matrix is asked first for its pattern, with x and values NULL, and from then on for its
 * values, with iRow and jCol NULL. The values of a repeated entry are added. */
typedef bool (*Eval_Jac_G_CB)(ipindex n, ipnumber *x, bool new_x, ipindex m, ipindex nele_jac, ipindex *iRow,
                              ipindex *jCol, ipnumber *values, UserDataPtr user_data);

/* The second derivatives of obj_factor f + lambda' g. An entry off the diagonal, in either
 * triangle, stands for its mirror image too. */
typedef bool (*Eval_H_CB)(ipindex n, ipnumber *x, bool new_x, ipnumber obj_factor, ipindex m, ipnumber *lambda,
                          bool new_lambda, ipindex nele_hess, ipindex *iRow, ipindex *jCol, ipnumber *values,
                          UserDataPtr user_data);

/* Sees the start and each iterate, with the figures of the log. Returning false ends the solve. */
typedef bool (*Intermediate_CB)(ipindex alg_mod, ipindex iter_count, ipnumber obj_value, ipnumber inf_pr,
                                ipnumber inf_du, ipnumber mu, ipnumber d_norm, ipnumber regularization_size,
                                ipnumber alpha_du, ipnumber alpha_pr, ipindex ls_trials, UserDataPtr user_data);

/* Returns a problem with its own copy of the bounds, or NULL. A bound of size 1e19 or more
 * is none. Patterns count from index_style, which is 0 or 1. If m is 0, all that concerns
 * constraints may be NULL. If eval_h is NULL, second derivatives are approximated. */
IpoptProblem CreateIpoptProblem(ipindex n, ipnumber *x_L, ipnumber *x_U, ipindex m, ipnumber *g_L, ipnumber *g_U,
                                ipindex nele_jac, ipindex nele_hess, ipindex index_style, Eval_F_CB eval_f,
                                Eval_G_CB eval_g, Eval_Grad_F_CB eval_grad_f, Eval_Jac_G_CB eval_jac_g,
                                Eval_H_CB eval_h);

void FreeIpoptProblem(IpoptProblem problem);

/* Each sets an option, and returns false for an unknown name or a value that does not suit it. */
bool AddIpoptStrOption(IpoptProblem problem, char *keyword, char *val);
bool AddIpoptNumOption(IpoptProblem problem, char *keyword, ipnumber val);
bool AddIpoptIntOption(IpoptProblem problem, char *keyword, ipindex val);

/* Empties a file, to which later solves add their logs. */
bool OpenIpoptOutputFile(IpoptProblem problem, char *file_name, int print_level);

/* Gives the factors for nlp_scaling_method=user-scaling. NULL stands for ones, and a negative
 * obj_scaling maximises. */
bool SetIpoptProblemScaling(IpoptProblem problem, ipnumber obj_scaling, ipnumber *x_scaling, ipnumber *g_scaling);

/* NULL removes the callback. */
bool SetIntermediateCallback(IpoptProblem problem, Intermediate_CB intermediate_cb);

/* Solves from x, and with warm_start_init_point=yes from the multipliers too. The answer
 * replaces them. All but x may be NULL. */
enum ApplicationReturnStatus IpoptSolve(IpoptProblem problem, ipnumber *x, ipnumber *g, ipnumber *obj_val,
                                        ipnumber *mult_g, ipnumber *mult_x_L, ipnumber *mult_x_U,
                                        UserDataPtr user_data);

/* These two work inside the intermediate callback only, and may call the other callbacks.
 * They fill the arrays that are not NULL: in the solver's units if scaled, or else in the
 * program's. */
bool GetIpoptCurrentIterate(IpoptProblem problem, bool scaled, ipindex n, ipnumber *x, ipnumber *z_L, ipnumber *z_U,
                            ipindex m, ipnumber *g, ipnumber *lambda);
bool GetIpoptCurrentViolations(IpoptProblem problem, bool scaled, ipindex n, ipnumber *x_L_violation,
                               ipnumber *x_U_violation, ipnumber *compl_x_L, ipnumber *compl_x_U,
                               ipnumber *grad_lag_x, ipindex m, ipnumber *nlp_constraint_violation,
                               ipnumber *compl_g);

/* Stores the numbers of IpoptConfig.h in those arguments that are not NULL. */
void GetIpoptVersion(int *major, int *minor, int *release);

#ifdef __cplusplus
}
#endif

#endif
