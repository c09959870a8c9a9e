#include "support/elementary.h"

#include <math.h>

#include "support/powers_of_two.h"

/* Tang's method (1989): exp(-x) = 2^(k / 128) exp(r), with Nagy's minimax polynomial for exp(r). */
double exp_minus(double x) {
    static const double STEPS_A_UNIT = 0x1.71547652b82fep+7, WHOLE = 0x1.8p52;
    double k = fma(STEPS_A_UNIT, -x, WHOLE) - WHOLE;
    double r = fma(k, -0x1.cf79abc9e3b39p-47, fma(k, -0x1.62e42fefap-8, -x)), square = r * r;
    int step = ((int)k % 128 + 128) % 128;
    double lower = fma(r, 0x1.555555555543cp-3, 0x1.ffffffffffdbdp-2);
    double higher = fma(r, 0x1.1111167a4d017p-7, 0x1.55555cf172b91p-5);
    double rest = fma(square * square, higher, fma(square, lower, POWERS_OF_TWO[step][1] + r));
    double power = ldexp(POWERS_OF_TWO[step][0], ((int)k - step) / 128);
    return fma(power, rest, power);
}

/* Ng's method, from fdlibm: -x = k log(2) + r, and a rational function gives expm1(r). */
double one_minus_exp_minus(double x) {
    if (x < 0x1p-54) return x;
    if (x > 38) return 1;
    int k = x < 0x1.62e43p-2 ? 0 : x < 0x1.0a2b2p+0 ? -1 : (int)(1.44269504088896338700 * -x - 0.5);
    double high = -x - k * 6.93147180369123816490e-1, low = k * 1.90821492927058770002e-10;
    double r = high - low, lost = (high - r) - low, half = r / 2, h = r * half, h2 = h * h;
    double series = fma(h, -3.33333333333331316428e-2, 1);
    series = fma(h2, fma(h, -7.93650757867487942473e-5, 1.58730158725481460165e-3), series);
    series = fma(h2 * h2, fma(h, -2.01099218183624371326e-7, 4.00821782732936239552e-6), series);
    double t = fma(-series, half, 3), correction = h * ((series - t) / fma(-r, t, 6));
    if (k == 0) return fma(r, correction, -h) - r;
    correction = fma(r, correction - lost, -lost) - h;
    return k == -1 ? 0.5 - (r - correction) / 2 : 1 - ldexp(1 - (correction - r), k);
}

/* Taylor's series by Horner's rule, on sums of two doubles, so that the result is the nearest. */
double cosine(double x) {
    double square = x * x, square_low = fma(x, x, -square), sum = 1, sum_low = 0;
    for (int k = 44; k > 0; k -= 2) {
        double product = sum * square, divisor = k * (k - 1), term = product / divisor;
        double product_low = fma(sum, square, -product) + (sum * square_low + sum_low * square);
        double term_low = (fma(-term, divisor, product) + product_low) / divisor;
        sum = 1 - term;
        double taken = 1 - sum;
        sum_low = ((1 - (sum + taken)) + (taken - term)) - term_low;
    }
    return sum + sum_low;
}
