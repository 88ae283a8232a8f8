! The point of the unit circle that is nearest to DAT = (3, 4) is (0.6, 0.8), with multiplier 4.
module circle
  implicit none
  integer(8) :: problem
  double precision :: last(2), miss(1)
contains
  subroutine f(n, x, new_x, value, idat, dat, fault)
    integer :: n, new_x, idat(*), fault
    double precision :: x(n), value, dat(2)
    value = sum((x - dat)**2)
  end subroutine

  subroutine grad_f(n, x, new_x, d, idat, dat, fault)
    integer :: n, new_x, idat(*), fault
    double precision :: x(n), d(n), dat(2)
    d = 2*(x - dat)
  end subroutine

  subroutine g(n, x, new_x, m, values, idat, dat, fault)
    integer :: n, new_x, m, idat(*), fault
    double precision :: x(n), values(m), dat(*)
    values = sum(x**2)
  end subroutine

  subroutine jac_g(task, n, x, new_x, m, count, rows, cols, values, idat, dat, fault)
    integer :: task, n, new_x, m, count, rows(count), cols(count), idat(*), fault
    double precision :: x(n), values(count), dat(*)
    if (task == 0) rows = 1
    if (task == 0) cols = [1, 2]
    if (task == 1) values = 2*x
  end subroutine

  subroutine h(task, n, x, new_x, sigma, m, lambda, new_lambda, count, rows, cols, values, idat, dat, fault)
    integer :: task, n, new_x, m, new_lambda, count, rows(count), cols(count), idat(*), fault
    double precision :: x(n), sigma, lambda(m), values(count), dat(*)
    if (task == 0) rows = [1, 2]
    if (task == 0) cols = [1, 2]
    if (task == 1) values = 2*(sigma + lambda(1))
  end subroutine

  subroutine progress(mode, iteration, value, inf_pr, inf_du, mu, step, delta, alpha_du, alpha_pr, trials, idat, dat, halt)
    integer :: mode, iteration, trials, idat(1), halt, ipgetcurriterate, ipgetcurrviolations
    double precision :: value, inf_pr, inf_du, mu, step, delta, alpha_du, alpha_pr, dat(*), no(1)
    idat(1) = idat(1) + 1
    halt = ipgetcurriterate(problem, 0, 1, 0, 0, 0, 2, last, no, no, 1, no, no) &
         + ipgetcurrviolations(problem, 0, 0, 0, 0, 1, 2, no, no, no, no, no, 1, miss, no)
  end subroutine
end module

program nearest
  use circle
  implicit none
  include 'IpReturnCodes.inc'
  integer(8) :: ipcreate
  integer :: ipsolve, ipaddintoption, ipaddnumoption, ipaddstroption, ipopenoutputfile, ipsetproblemscaling, calls(1) = 0
  double precision :: x(2) = 1, rows(1), value, lambda(1), z_l(2), z_u(2), far(2) = 1d20, one(1) = 1

  problem = ipcreate(2, -far, far, 1, one, one, 2, 2, 1, f, g, grad_f, jac_g, h)
  if (ipaddintoption(problem, 'print_level   ', 0) /= 0 .or. ipaddnumoption(problem, 'tol', 1d-9) /= 0) error stop 1
  if (ipaddstroption(problem, 'nlp_scaling_method', 'user-scaling ') /= 0) error stop 2
  if (ipaddstroption(problem, 'no_such_option', 'yes') == 0) error stop 3
  if (ipopenoutputfile(problem, 'log.txt ', 5) /= 0 .or. ipsetproblemscaling(problem, 2d0, x, one) /= 0) error stop 4
  call ipsetcallback(problem, progress)
  if (ipsolve(problem, x, rows, value, lambda, z_l, z_u, calls, [3d0, 4d0]) /= IP_SOLVE_SUCCEEDED) error stop 5
  if (any(abs([x, last, miss, value, lambda] - [0.6d0, 0.8d0, 0.6d0, 0.8d0, 0d0, 16d0, 4d0]) > 1d-7)) error stop 6
  calls = 0
  call ipunsetcallback(problem)
  if (ipsolve(problem, x, rows, value, lambda, z_l, z_u, calls, [4d0, 3d0]) /= 0 .or. calls(1) /= 0) error stop 7
  call ipfree(problem)
  if (problem /= 0) error stop 8
end program
