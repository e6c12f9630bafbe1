/* Preloaded, it makes every request for a lock fail with the error REFUSAL, as some network file systems do. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>

static int refuse(void) {
    errno = REFUSAL;
    return -1;
}

#define WITHOUT_LOCKS(name)                                                            \
    int name(int file, int command, ...) {                                             \
        if (command == F_GETLK || command == F_SETLK || command == F_SETLKW)           \
            return refuse();                                                           \
        va_list rest;                                                                  \
        va_start(rest, command);                                                       \
        void *argument = va_arg(rest, void *);                                         \
        va_end(rest);                                                                  \
        return ((int (*)(int, int, ...))dlsym(RTLD_NEXT, #name))(file, command, argument); \
    }

WITHOUT_LOCKS(fcntl)
WITHOUT_LOCKS(fcntl64)

int flock(int file, int operation) { return refuse(); }
