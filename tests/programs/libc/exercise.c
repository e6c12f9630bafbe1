/* Calls the C library with seeded random arguments, and prints every result. */
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef unsigned long long u64;
typedef union { u64 bits; double value; } real;

static u64 random64(void) {
    static u64 state = 88172645463325252;
    state ^= state << 13;
    state ^= state >> 7;
    return state ^= state << 17;
}

static int below(unsigned limit) { return (unsigned)(random64() >> 20) % limit; }

#define PICK(type, ...) ({ static const type all[] = {__VA_ARGS__}; all[below(sizeof all / sizeof *all)]; })

static real random_double(void) {
    switch (below(7)) {
    case 0: return (real){random64()};
    case 1: return (real){random64() >> below(64)};
    case 2: return (real){.value = below(200000) / 100.0 - 500};
    case 3: return (real){.value = below(4000) / 16.0};
    case 4:
        return (real){.value = PICK(double, 0, -0.0, 0.5, 1, -1, 2, -2, -3, 9.5, 10, 1e-5, 1e-4, 1e15, 1e100, 5e-324,
                                    0x1p-1022, 0x1.fffffffffffffp1023, INFINITY, -INFINITY, NAN, M_PI, M_PI / 2)};
    default: return (real){(random64() & 0x800FFFFFFFFFFFFF) | (u64)(1003 + below(40)) << 52};
    }
}

static void set_rounding(int mode) {
    unsigned short control = 0x37F | mode << 10;
    __asm__ volatile("fldcw %0" : : "m"(control));
}

static void try_printf(void) {
    char format[40] = "%", *end = format + 1;
    for (const char *flag = "-+ #0"; *flag; flag++)
        if (!below(4)) *end++ = *flag;
    if (below(2)) end += sprintf(end, "%d", 1 + below(25));
    if (below(3)) end += sprintf(end, ".%.0d", below(4) ? below(8) : below(60));
    u64 argument = random64();
    int exponent = 0;
    switch (below(10)) {
    case 0 ... 2:
        sprintf(end, "%s%c", PICK(char *, "", "", "h", "hh", "l", "ll", "z", "j"), "diuxXo"[below(6)]);
        argument = below(2) ? argument >> below(64) : -(argument >> below(64));
        break;
    case 3:
        strcpy(end, "s");
        argument = below(4) ? (size_t) "some words" : 0;
        break;
    case 4:
        strcpy(end, PICK(char *, "c", "p", "%"));
        argument = *end == 'c' ? 'x' : below(3);
        break;
    case 5:
        sprintf(end, "L%c", "fega"[below(4)]);
        argument |= below(5) ? 1ULL << 63 : 0xFFFFULL << 48;
        exponent = (below(200) ? 16313 + below(140) : 1 + below(32767)) | below(2) << 15;
        break;
    default:
        sprintf(end, "%c", "fFeEgGaA"[below(8)]);
        argument = random_double().bits;
    }
    printf("%s [", format);
    printf("] %d\n", printf(format, argument, exponent));
}

/* Pieces of numbers, in any order. */
static void random_text(char *text) {
    for (int pieces = 1 + below(4); pieces--;) {
        if (below(2))
            text += sprintf(text, "%s", PICK(char *, "", "-", "+", "0x1", "0", "nan", "inf ", "e", "E+", "e-", ".", "1e5",
                                             "0X1p", "p-3", "abc", " ", "\t", ",", "%", "]", "2147483648", "e308", "e38",
                                             "9223372036854775808", "18446744073709551615", "e-320", "e-45", "e-4950"));
        else
            for (int digits = 1 + below(below(4) ? 4 : 25); digits--;) *text++ = '0' + below(10);
    }
    *text = 0;
}

static void try_strto(void) {
    char text[120], *end;
    random_text(text);
    int base = PICK(int, 0, 2, 8, 10, 16, 36);
    errno = 0;
    long number = strtol(text, &end, base);
    printf("%s: %ld %d %d", text, number, end - text, errno);
    printf(" %lu %lld %llu", strtoul(text, 0, base), strtoll(text, 0, base), strtoull(text, 0, base));
    double value = strtod(text, &end);
    printf(" %a %d %a %La %d\n", value, end - text, strtof(text, 0), below(30) ? 0 : strtold(text, 0), abs(atoi(text)));
}

static void try_scanf(void) {
    char text[120], format[40], *end = format;
    random_text(text);
    for (int second = 0; second < 2; second++) {
        const char *conversion = PICK(char *, "d", "i", "u", "x", "o", "hd", "hhu", "lld", "llx", "f", "lf", "lg", "s",
                                      "c", "[0-9]", "[^,]", "[]a-c-]");
        end += sprintf(end, "%%%s%.0d", second && !below(8) ? "*" : "", below(4) ? 0 : 3 + below(5));
        end += sprintf(end, "%s%s", conversion, PICK(char *, "", "", "", " ", ",", "%%"));
    }
    strcpy(end, "%n");
    u64 first[16] = {0}, second[16] = {0}, third = 0;
    int count = sscanf(text, format, first, second, &third);
    printf("%s by %s: %d %llx %llx %llx %llx %llx\n", text, format, count, first[0], first[1], second[0], second[1], third);
}

static int sign(int number) { return (number > 0) - (number < 0); }
static int offset(const char *found, const char *text) { return found ? found - text : -1; }
static int by_first_letter(const void *a, const void *b) { return *(const char *)a - *(const char *)b; }

static void try_strings(void) {
    const char letters[] = "abAB \xE9";
    char a[9] = "", b[9] = "", room[41] = "..............................";
    for (int length = below(8); length--;) a[length] = letters[below(6)];
    for (int length = below(4); length--;) b[length] = letters[below(6)];
    if (!below(4)) strcpy(b, a);
    int most = below(6), letter = letters[below(7)];
    printf("%d %d %d ", sign(strcmp(a, b)), sign(strncmp(a, b, most)), sign(memcmp(a, b, most)));
    printf("%d %d ", sign(strcasecmp(a, b)), sign(strncasecmp(a, b, most)));
    printf("%d %d %d %d ", strlen(a), strnlen(a, most), strspn(a, b), strcspn(a, b));
    char *found[] = {strchr(a, letter), strrchr(a, letter), strstr(a, b), strpbrk(a, b), memchr(a, letter, most)};
    for (int index = 0; index < 5; index++) printf("%d ", offset(found[index], a));
    strncpy(room, a, most);
    strcat(strncat(strcpy(room + 8, b), a, most), b);
    memmove(room + below(5), room + 2, most);
    fwrite(room, 1, 30, stdout);
    puts(strndup(a, most));
    for (char *token = strtok(a, b); token; token = strtok(0, b)) printf("<%s>", token);
    printf("%d ", snprintf(room, most, "%s%d", b, letter));
    int count = below(20);
    for (int index = 0; index < 2 * count; index++) room[index] = 'a' + below(9);
    qsort(room, count, 2, by_first_letter);
    printf("%s %d\n", room, offset(bsearch("e", room, count, 2, by_first_letter), room));
}

static void try_heap(void) {
    static char *blocks[200];
    static int sizes[200];
    int which = below(200), size = below(1 << below(13));
    for (int index = 0; index < sizes[which]; index++)
        if (blocks[which][index] != (char)which) abort();
    if (below(2)) {
        blocks[which] = realloc(blocks[which], size);
    } else {
        free(blocks[which]);
        blocks[which] = calloc(size, 1);
        if (size && blocks[which][below(size)]) abort();
    }
    if ((size_t)blocks[which] % 16) abort();
    memset(blocks[which], which, sizes[which] = size);
}

static void try_file(FILE *file) {
    char room[300], *line = 0;
    size_t size = 0;
    int result, number = 0;
    fseek(file, 0, SEEK_CUR); /* C wants this between reading and writing. */
    switch (below(8)) {
    case 0: result = fprintf(file, "%d %*d\n", below(999), below(600), 1); break;
    case 1: result = fseek(file, below(3000), SEEK_SET); break;
    case 2: result = fgetc(file); break;
    case 3: result = fgets(room, 1 + below(40), file) ? strlen(room) : -1; break;
    case 4: result = fread(room, 3, below(99), file); break;
    case 5: result = fscanf(file, "%d", &number); break;
    case 6: result = getline(&line, &size, file); break;
    default: result = ungetc(fgetc(file), file);
    }
    printf("%d %d %ld %d\n", result, number, ftell(file), feof(file));
}

static void try_the_rest(void) {
    int (*classes[])(int) = {isalpha, isdigit, isalnum, isspace, isupper, islower, ispunct,
                             isprint, isgraph, iscntrl, isxdigit, isblank, toupper, tolower};
    for (int character = EOF; character < 256; character++) {
        for (int index = 0; index < 14; index++) printf("%d ", classes[index](character));
        printf("%d\n", rand());
        if (character % 50 == 0) srand(character ? random64() : 0);
    }
    printf("%p %p 100%\n%y %*d %.*f\n", malloc(-1), calloc(1 << 20, 1 << 20), -4, 1, -1, 2.0);
}

static void try_files(void) {
    FILE *file = fopen("scratch", "w+");
    for (int round = 0; round < 2000; round++) try_file(file);
    fclose(file);
    printf("%ld\n", ftell(fopen("scratch", "a")));
    rename("scratch", "moved");
    printf("%d\n", remove("moved"));
    printf("%p\n", fopen("moved", "r"));
    printf("%s, %s\n", strerror(errno), strerror(999));
}

static void try_math(void) {
    double x = random_double().value, y = random_double().value;
#define SHOW(call) printf(#call " %a %a %llx\n", x, y, (real){.value = call}.bits);
    SHOW(fabs(x)) SHOW(sqrt(x)) SHOW(floor(x)) SHOW(ceil(x)) SHOW(trunc(x)) SHOW(round(x)) SHOW(fmod(x, y))
    SHOW(log(x)) SHOW(log2(x)) SHOW(log10(x)) SHOW(exp(x)) SHOW(exp2(x)) SHOW(pow(x, y)) SHOW(hypot(x, y))
    SHOW(asin(x)) SHOW(acos(x)) SHOW(atan(x)) SHOW(atan2(x, y)) SHOW(floorf(x)) SHOW(fmodf(x, y))
    if (!(fabs(x) > 3e9)) {
        SHOW(sin(x)) SHOW(cos(x)) SHOW(tan(x))
    }
}

static void try_what_is_exact(void) {
    for (int round = 0; round < 2000; round++) {
        set_rounding(below(8) ? 0 : below(4));
        for (int again = 0; again < 4; again++) try_printf();
        try_strto();
        try_scanf();
        try_strings();
        try_heap();
    }
    try_the_rest();
}

int main(int count, char **arguments) {
    if (!strcmp(arguments[1], "exact")) try_what_is_exact();
    if (!strcmp(arguments[1], "files")) try_files();
    if (!strcmp(arguments[1], "math"))
        for (int round = 0; round < 1000; round++) try_math();
}
