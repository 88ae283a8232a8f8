/* What IpoptSolve returns, under Ipopt's names and numbers. libmalm never returns those
 * that have no comment. IpReturnCodes.inc has the same for Fortran. */
#ifndef MALM_IPRETURNCODES_H
#define MALM_IPRETURNCODES_H

enum ApplicationReturnStatus {
  Solve_Succeeded = 0,                    /* to the tolerance */
  Solved_To_Acceptable_Level = 1,         /* to the acceptable tolerance only */
  Infeasible_Problem_Detected = 2,        /* x is a point of least violation */
  Search_Direction_Becomes_Too_Small = 3, /* no step makes progress from a feasible x */
  Diverging_Iterates = 4,                 /* the objective improves without bound */
  User_Requested_Stop = 5,                /* the intermediate callback returned false */
  Feasible_Point_Found = 6,
  Maximum_Iterations_Exceeded = -1,       /* max_iter */
  Restoration_Failed = -2,                /* no step makes progress from an infeasible x */
  Error_In_Step_Computation = -3,
  Maximum_CpuTime_Exceeded = -4,          /* max_cpu_time */
  Maximum_WallTime_Exceeded = -5,         /* max_wall_time */
  Not_Enough_Degrees_Of_Freedom = -10,
  Invalid_Problem_Definition = -11,       /* a bad bound, pattern or start */
  Invalid_Option = -12,                   /* a bad option file or method, or eval_h gave no pattern */
  Invalid_Number_Detected = -13,          /* a callback failed at the start and round it, or eval_h always */
  Unrecoverable_Exception = -100,         /* eval_jac_g gave no pattern */
  NonIpopt_Exception_Thrown = -101,
  Insufficient_Memory = -102,             /* the Newton matrix is too large to factor */
  Internal_Error = -199                   /* a fault in malm, or a call after fork */
};

/* The first argument of the intermediate callback. */
enum AlgorithmMode {
  RegularMode = 0,
  RestorationPhaseMode = 1 /* only the violation counts */
};

#endif
