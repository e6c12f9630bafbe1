/* Uses the parts of the C library that integer programs do. */

#include <ctype.h>
#include <errno.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static jmp_buf escape;
static __thread int per_thread = 5;

static int compare(const void *left, const void *right) {
    return *(const int *)left - *(const int *)right;
}

static void farewell(void) {
    puts("farewell");
}

static void sort_input(void) {
    int count, values[10];
    char word[16], line[32];
    if (scanf("%d", &count) != 1) exit(1);
    for (int i = 0; i < count; i++)
        if (scanf("%d", &values[i]) != 1) exit(1);
    qsort(values, count, sizeof *values, compare);
    for (int i = 0; i < count; i++) printf("%+5d", values[i]);
    if (scanf("%15s", word) != 1 || !fgets(line, sizeof line, stdin)) exit(1);
    printf("\n%c %-8s|%s%d\n", toupper(word[0]), word, line, getchar());
}

static void allocate(void) {
    unsigned sum = 0;
    int *values = NULL;
    for (int count = 16; count <= 1 << 20; count *= 4) {
        values = realloc(values, count * sizeof *values);
        for (int i = count / 4; i < count; i++) values[i] = rand() % 1000;
        sum += values[count / 4] + values[count / 4 - 1] * (count > 16);
        free(calloc(count, 3));
    }
    qsort(values + 100, 5000, sizeof *values, compare);
    printf("%u %d\n", sum, values[2500]);
    free(values);
}

static void tell_time(void) {
    char date[32];
    struct timeval now;
    time_t moment = 1234567890, before = time(NULL);
    strftime(date, sizeof date, "%F %T", gmtime(&moment));
    usleep(1000);
    gettimeofday(&now, NULL);
    printf("%s %d %d\n", date, now.tv_sec >= before, clock() >= 0);
}

int main(int argc, char **argv) {
    atexit(farewell);
    for (int i = 0; i < argc; i++) printf("[%s]", argv[i]);
    printf(" %lld %#llx\n", strtoll("-123456789012", NULL, 10) / argc, 1ULL << (40 + per_thread));
    sort_input();
    allocate();
    tell_time();
    signal(SIGUSR1, SIG_IGN);
    raise(SIGUSR1);
    printf("%d %s\n", close(99), strerror(EBADF));
    perror("close");
    if (setjmp(escape)) return 42;
    longjmp(escape, 1);
}
