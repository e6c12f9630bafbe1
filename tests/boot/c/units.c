// Floating point through the C library and the compiler's vectors, and what CPUID says in main.
#include <cpuid.h>
#include <fenv.h>
#include <math.h>
#include <stdio.h>

int main(int count, char **words) {
    unsigned a, b, c, d;
    __cpuid(1, a, b, c, d);
    if (count > 1) return d & 1;

    static float xs[1000];
    long double sum = 0;
    for (int i = 0; i < 1000; i++) xs[i] = (i - 300) / (count + 6.0f);
    for (int i = 0; i < 1000; i++) sum += xs[i] * xs[999 - i];
    printf("%La %a %.12g %lld\n", sum, sqrt(-sum), pow(exp(count), sin(sum)), llrintl(sum));
    volatile double three = 3, third;
    fesetround(FE_UPWARD);
    feclearexcept(FE_ALL_EXCEPT);
    third = count / three;
    printf("%a %d\n", third, fetestexcept(FE_ALL_EXCEPT));
}
