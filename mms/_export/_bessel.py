"""Source text of the Bessel functions that C and Fortran lack, by the name under which it is called.

I is its power series, and K the trapezoidal rule for ∫ exp(−x cosh s) cosh(ns) ds. Neither sum cancels.
"""

_POSIX = """\
#ifndef __cplusplus
double {}(int, double); /* POSIX has it, but math.h hides it from strict C. */
#endif
"""

C_HELPERS = {
    "jn": _POSIX.format("jn"),
    "yn": _POSIX.format("yn"),
    "mms_bessel_i": """\
static double mms_bessel_i(int n, double x)
{
    double term = pow(x/2, n)/tgamma(n + 1.0), total = term;
    for (int k = 1; fabs(term) > 1e-17*fabs(total); k++) {
        term *= x*x/(4.0*k*(k + n));
        total += term;
    }
    return total;
}
""",
    "mms_bessel_k": """\
static double mms_bessel_k(int n, double x)
{
    const double h = 0.2/pow(1 + x*x + n*n, 0.25);
    double term = exp(-x), total = term/2;
    for (int k = 1; term > 1e-17*total; k++) {
        term = exp(n*k*h - x*cosh(k*h))*(1 + exp(-2*n*k*h))/2;
        total += term;
    }
    return h*total;
}
""",
}

FORTRAN_HELPERS = {
    "mms_bessel_i": """\
  pure double precision function mms_bessel_i(n, x) result(total)
    integer, intent(in) :: n
    double precision, intent(in) :: x
    double precision :: term
    integer :: k
    term = merge(1d0, (x/2)**max(n, 1), n == 0)/gamma(n + 1d0)
    total = term
    k = 0
    do while (abs(term) > 1d-17*abs(total))
      k = k + 1
      term = term*x*x/(4d0*k*(k + n))
      total = total + term
    end do
  end function mms_bessel_i
""",
    "mms_bessel_k": """\
  pure double precision function mms_bessel_k(n, x) result(total)
    integer, intent(in) :: n
    double precision, intent(in) :: x
    double precision :: h, term
    integer :: k
    h = 0.2d0/(1 + x*x + n*n)**0.25d0
    term = exp(-x)
    total = term/2
    k = 0
    do while (term > 1d-17*total)
      k = k + 1
      term = exp(n*k*h - x*cosh(k*h))*(1 + exp(-2*n*k*h))/2
      total = total + term
    end do
    total = h*total
  end function mms_bessel_k
""",
}
