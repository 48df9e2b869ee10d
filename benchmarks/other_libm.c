/* A stand-in for someone else's libm: each result is off by up to SLOP ulps before it is
   rounded, by an amount that depends on the argument and on SALT. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#define SLOP 0.5L

static double blur(long double exact, double argument) {
    double nearest = (double)exact;
    if (!isnormal(nearest) || nearest == exact || isinf(argument)) return nearest;
    uint64_t hash;
    memcpy(&hash, &argument, sizeof hash);
    for (int round = 0; round < 3; round++) hash = (hash ^ hash >> 31 ^ SALT) * 0x9E3779B97F4A7C15u;
    return (double)(exact + ldexpl(SLOP * (int64_t)hash, ilogb(nearest) - 52 - 63));
}

#define BLURRED(name) double name(double x) { return blur(name##l(x), x); }
BLURRED(asin) BLURRED(erfc) BLURRED(exp) BLURRED(lgamma) BLURRED(log) BLURRED(sin)
BLURRED(atan) BLURRED(cos) BLURRED(log1p) BLURRED(tgamma)
double pow(double x, double y) { return blur(powl(x, y), x + y); }
