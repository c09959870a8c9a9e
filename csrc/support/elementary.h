/* The elementary functions whose last bit reaches a result. Systems' libraries round them
 * differently, so the engine has its own. They keep the results of glibc on x86-64 with FMA. */
#ifndef RF_ELEMENTARY_H
#define RF_ELEMENTARY_H

double exp_minus(double x);           /* exp(-x), for x from 0 to 512 */
double one_minus_exp_minus(double x); /* -expm1(-x), for any x above 0 */
double cosine(double x);              /* for x from 0 to pi */

#endif
