/* Fails in the way that its argument names. */

#include <assert.h>
#include <stdlib.h>
#include <string.h>

unsigned char ret_in_data = 0xC3;
int *volatile null;
volatile int zero, seven = 7;

int main(int argc, char **argv) {
    volatile unsigned char ret_on_stack = 0xC3;
    char *volatile block = malloc(8);
    const char *failure = argv[argc - 1];

    assert(strcmp(failure, "assert") != 0);
    if (!strcmp(failure, "null")) return *null;
    if (!strcmp(failure, "constant")) *(volatile char *)"text" = 0;
    if (!strcmp(failure, "divide")) return seven / zero;
    if (!strcmp(failure, "stack")) ((void (*)(void))&ret_on_stack)();
    if (!strcmp(failure, "data")) ((void (*)(void))&ret_in_data)();
    if (!strcmp(failure, "free")) free(block);
    if (!strcmp(failure, "float")) return seven * 0.3;
    free(block);
    return 0;
}
