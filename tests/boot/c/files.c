/* Uses files in every way, and prints each result for comparison with the host's. */

#define _GNU_SOURCE
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define SHOW(call) (errno = 0, show(#call, (long)(call)))

static char buffer[3 << 20];

static long show(const char *call, long result) {
    printf("%s = %ld, errno %d\n", call, result, result < 0 ? errno : 0);
    return result;
}

static void describe(const char *path) {
    struct stat status;
    if (stat(path, &status)) printf("%s: errno %d\n", path, errno);
    else printf("%s: %o %ld\n", path, status.st_mode, S_ISREG(status.st_mode) ? (long)status.st_size : 0);
}

static unsigned sum(int file) {
    unsigned hash = 0;
    for (long index = 0, size = pread(file, buffer, sizeof buffer, 0); index < size; index++)
        hash = hash * 31 + buffer[index];
    return hash;
}

static void streams(void) {
    FILE *file = fopen("a.txt", "w+"), *scratch = tmpfile();
    int number;
    fprintf(file, "12 words\n");
    rewind(file);
    SHOW(fscanf(file, "%d", &number) + number);
    fclose(file);
    file = fopen("a.txt", "a");
    fputs("more\n", file);
    SHOW(ftell(file));
    file = freopen("a.txt", "r", file);
    SHOW(fseek(file, -5, SEEK_END));
    fputs(fgets(buffer, 99, file), stdout);
    fclose(file);
    fputs("scratch\n", scratch);
    rewind(scratch);
    fputs(fgets(buffer, 99, scratch), stdout);
    fclose(scratch);
}

static void descriptors(void) {
    int file = open("b", O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666), copy = SHOW(fcntl(file, F_DUPFD, 40));
    struct iovec parts[] = {{"ab", 2}, {"cde", 3}};
    struct pollfd polled[] = {{file, POLLIN}, {99, POLLIN}, {-1, POLLIN}};
    struct flock lock = {F_WRLCK};
    unsigned old[16];
    SHOW(open("b", O_RDWR | O_CREAT | O_EXCL, 0666));
    SHOW(fcntl(file, F_GETFD) * 2 + fcntl(copy, F_GETFD));
    SHOW(writev(file, parts, 2));
    SHOW(lseek(copy, 0, SEEK_CUR));
    SHOW(lseek(copy, -6, SEEK_CUR));
    SHOW(lseek(copy, 0, 9));
    SHOW(pwrite(file, "z", 1, 40000));
    SHOW(sum(file));
    SHOW(ftruncate(file, 3) + ftruncate(file, 2 << 20));
    SHOW(read(file, buffer, sizeof buffer));
    SHOW(read(file, buffer, 1));
    SHOW(write(file, NULL, 1));
    SHOW(fcntl(file, F_SETFL, O_APPEND) + (fcntl(copy, F_GETFL) & (O_APPEND | O_ACCMODE)));
    SHOW(lseek(file, 0, SEEK_SET) + write(file, "end", 3));
    SHOW(syscall(SYS_fstat, file, old) + old[5]);
    SHOW(fcntl(file, F_SETLK, &lock) + fsync(file) + isatty(file));
    SHOW(poll(polled, 3, 0) + polled[0].revents + polled[1].revents);
    SHOW(dup3(file, file, 0));
    SHOW(unlink("b") + close(file));
    SHOW(sum(copy));
    SHOW(close(copy) + close(copy));
    SHOW(write(file = open("a.txt", O_RDONLY), "x", 1));
    SHOW(ftruncate(file, 0));
    SHOW(read(open("a.txt", O_WRONLY), buffer, 1));
    SHOW(read(open("/dev/zero", O_RDONLY), buffer, 9) + buffer[0]);
    SHOW(read(open("/dev/urandom", O_RDONLY), buffer, 9));
    SHOW(write(open("/dev/null", O_WRONLY | O_TRUNC), buffer, 9));
}

static void mappings(void) {
    int file = open("mapped", O_RDWR | O_CREAT, 0600);
    SHOW(ftruncate(file, 10000) + pwrite(file, "second page", 11, 4096));
    char *private = mmap(NULL, 5000, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 4096);
    char *shared = mmap(NULL, 10000, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    private[0] = 'S', shared[1] = 1, shared[9999] = 2;
    printf("%s, %s\n", private, shared + 4096);
    SHOW(sum(file));
    shared[2] = 3;
    SHOW(pwrite(file, "\7", 1, 3));
    SHOW(shared[2] + shared[3]);
    shared[5000] = 4;
    SHOW(munmap(shared + 4096, 4096));
    shared[9000] = 5;
    SHOW(msync(shared, 1, MS_SYNC));
    SHOW(sum(file));
    SHOW(mmap(NULL, 1, PROT_WRITE, MAP_SHARED, open("mapped", O_RDONLY), 0));
    SHOW(mprotect(mmap(NULL, 1, PROT_READ, MAP_SHARED, open("mapped", O_RDONLY), 0), 1, PROT_WRITE));
    SHOW(mmap(NULL, 1, PROT_READ, MAP_PRIVATE, 99, 0));
    SHOW(mmap(NULL, 1, PROT_READ, MAP_PRIVATE, open(".", O_RDONLY), 0));
}

/* Each call with each path, and renaming between each two. */
static void names(void) {
    const char *paths[] = {"d/f", "d/f/", "d/f/x", "d/e", "d/e/", "d/e/x", "d/full", "d/full/f", "d/new", "d/new/",
                           "d/no/x", "d/e/../f", ""};
    enum { COUNT = sizeof paths / sizeof *paths };
    for (int trial = 0; trial < COUNT * (COUNT + 7); trial++) {
        const char *path = paths[trial % COUNT];
        int call = trial / COUNT - COUNT, result;
        char top[16];
        sprintf(top, "t%d", trial);
        mkdir(top, 0777), chdir(top), mkdir("d", 0777), mkdir("d/e", 0700), mkdir("d/full", 0777);
        close(creat("d/f", 0666)), close(creat("d/full/f", 0640));
        switch (call) {
        case 0: result = open(path, O_RDONLY | O_DIRECTORY) < 0; break;
        case 1: result = open(path, O_WRONLY | O_CREAT, 0644) < 0; break;
        case 2: result = mkdir(path, 0755); break;
        case 3: result = rmdir(path); break;
        case 4: result = unlink(path); break;
        case 5: result = truncate(path, 7); break;
        case 6: result = readlink(path, buffer, 9); break;
        default: result = rename(path, paths[trial / COUNT]);
        }
        printf("%s, %s: errno %d; ", call < 0 ? paths[trial / COUNT] : top, path, result ? errno : 0);
        describe(path);
        chdir("..");
    }
}

static void folders(void) {
    struct dirent **entries, *entry;
    int removed = 0;
    char name[300] = {0};
    mkdir("many", 0777);
    for (int index = 0; index < 500; index++) {
        sprintf(name, "many/%0100d", index);
        close(creat(name, 0666));
    }
    DIR *folder = opendir("many");
    while ((entry = readdir(folder))) removed += unlinkat(dirfd(folder), entry->d_name, 0) == 0;
    SHOW(removed + rmdir("many"));
    for (int count = scandir("t0/d", &entries, NULL, alphasort); count--;) puts(entries[count]->d_name);
    SHOW(chdir("t0/d") + chmod("f", 0400) + umask(077) + mkdir("private", 0777));
    describe("f"), describe("private");
    puts(strstr(getcwd(buffer, 999), "/t0"));
    puts(strstr(realpath("full/../f", NULL), "/t0"));
    SHOW(open(memset(name, 'n', 256), O_CREAT, 0666));
    SHOW(read(open(".", O_RDONLY), buffer, 1));
    struct statfs64 disk;
    SHOW(statfs64("nowhere", &disk));
    SHOW(statfs64(".", &disk) || disk.f_bavail == 0 || disk.f_bavail > disk.f_blocks ? -1 : disk.f_namelen);
    SHOW(chdir("private") + rmdir("../private"));
    SHOW(creat("orphan", 0666));
}

static void sizes_and_limits(void) {
    int file = open("sized", O_RDWR | O_CREAT, 0600), copy = open("sent", O_RDWR | O_CREAT, 0600);
    struct stat status;
    struct rlimit limit;
    off_t place = 1;
    SHOW(write(file, "hello", 5));
    SHOW(lseek(file, 2, SEEK_DATA));
    SHOW(sendfile(copy, file, NULL, 99));
    SHOW(sendfile(copy, file, &place, 2));
    SHOW(place + sum(copy));
    SHOW(lseek(file, 2, SEEK_HOLE));
    SHOW(lseek(file, 5, SEEK_DATA));
    SHOW(fallocate(file, 0, 10, 9000) + fallocate(file, 0, 0, 1));
    SHOW(lseek(file, 0, SEEK_END));
    SHOW(unlink("sized") + fstat(file, &status));
    SHOW(status.st_nlink);
    SHOW(getrlimit(RLIMIT_NOFILE, &limit) + setrlimit(RLIMIT_NOFILE, &limit));
    limit.rlim_cur = 3;
    SHOW(setrlimit(RLIMIT_NOFILE, &limit));
    SHOW(dup(file));
    limit.rlim_cur = limit.rlim_max;
    SHOW(setrlimit(RLIMIT_NOFILE, &limit));
}

int main(void) {
    umask(022);
    streams(), descriptors(), sizes_and_limits(), mappings(), names(), folders();
}
