/* Catches signals in every way, and prints what it is told for comparison with the host's. */

#define _GNU_SOURCE
#include <errno.h>
#include <fenv.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

static sigjmp_buf back;
static char other_stack[1 << 16], *page;
static volatile int zero, ticks;
static volatile double tiny = 1e-300, none;

static void catch(int signal, void *handler, int flags) {
    struct sigaction action = {.sa_handler = handler, .sa_flags = flags};
    sigaddset(&action.sa_mask, SIGUSR2);
    sigaction(signal, &action, NULL);
}

static int is_blocked(int signal) {
    sigset_t set;
    sigprocmask(SIG_BLOCK, NULL, &set);
    return sigismember(&set, signal);
}

static void tell(int signal, siginfo_t *info, ucontext_t *context) {
    greg_t *saved = context->uc_mcontext.gregs;
    char *address = info->si_addr, here;
    stack_t stack;
    sigaltstack(NULL, &stack);
    printf("signal %d %d, code %d, trap %d, ", signal, info->si_signo, info->si_code, saved[REG_TRAPNO]);
    if (address == (char *)saved[REG_EIP]) printf("at the instruction");
    else if (signal == SIGSEGV && address > page + 4096) printf("in the stack");
    else printf("at %d", address >= page ? address - page : (int)address);
    printf(", write %d, blocked %d%d, stack %d%d\n", saved[REG_ERR] & 2, is_blocked(signal), is_blocked(SIGUSR2),
           stack.ss_flags, &here > other_stack && &here < other_stack + sizeof other_stack);
    siglongjmp(back, 1);
}

static int descend(int depth) {
    volatile char room[4000] = {depth};
    return descend(depth + 1) + room[0];
}

#define TRY(...) if (!sigsetjmp(back, 1)) { __VA_ARGS__; puts("nothing"); }

static void faults(void) {
    int signals[] = {SIGSEGV, SIGFPE, SIGILL, SIGTRAP};
    for (int index = 0; index < 4; index++) catch(signals[index], tell, SA_SIGINFO | SA_ONSTACK);
    TRY(zero = *(volatile int *)16)
    TRY(page[5] = 1)
    TRY(zero = ticks / zero)
    TRY(asm volatile("ud2"))
    TRY(asm volatile("int3"))
    TRY(asm volatile("hlt"))
    TRY(asm volatile("pushf; orl $0x100, (%esp); popf; nop; nop"))
    TRY(feenableexcept(FE_DIVBYZERO); tiny = tiny / none; asm volatile("fwait"))
    TRY(feenableexcept(FE_INVALID); asm volatile("xorps %xmm0, %xmm0; divss %xmm0, %xmm0"))
    TRY(feenableexcept(FE_UNDERFLOW); asm volatile("movsd %0, %%xmm0; mulsd %%xmm0, %%xmm0" : : "m"(tiny)))
    sigaltstack(&(stack_t){other_stack, 0, sizeof other_stack}, NULL);
    TRY(descend(0))
}

static void mend(int signal) {
    mprotect(page, 4096, PROT_READ | PROT_WRITE);
}

static void skip(int signal, siginfo_t *info, ucontext_t *context) {
    context->uc_mcontext.gregs[REG_EIP] += 2;
    context->uc_mcontext.gregs[REG_EAX] += 35;
    printf("saved control word %lx\n", context->uc_mcontext.fpregs->cw & 0xFFFF);
}

static void spoil(int signal, struct sigcontext context) {
    printf("rounding %d, saved esi %lx\n", fegetround(), context.esi);
    fesetround(FE_DOWNWARD);
    asm volatile("fld1; fldpi; pxor %xmm1, %xmm1; std");
}

static void returns(void) {
    int value = 7;
    double kept, vector;
    unsigned char carry;
    catch(SIGSEGV, mend, SA_RESETHAND);
    page[5] = 9;
    printf("mended %d, reset %d\n", page[5], signal(SIGSEGV, SIG_DFL) == SIG_DFL);
    fesetround(FE_UPWARD);
    catch(SIGILL, skip, SA_SIGINFO);
    asm volatile("ud2" : "+a"(value));
    catch(SIGTRAP, spoil, 0);
    asm volatile("fldl2e; movsd %3, %%xmm1; stc; int3; setc %2; fstpl %0; movsd %%xmm1, %1"
                 : "=m"(kept), "=m"(vector), "=q"(carry) : "m"(tiny), "S"(0xABC) : "cc");
    printf("%d %g %g %d, rounding %d\n", value, kept, vector, carry, fegetround());
}

static void count(int signal) {
    ticks++;
}

static void sent(int signal, siginfo_t *info, void *context) {
    printf("sent %d, code %d, by itself %d\n", signal, info->si_code, info->si_pid == getpid());
}

static void sending(void) {
    sigset_t set, none;
    catch(SIGUSR1, sent, SA_SIGINFO), catch(SIGUSR2, sent, SA_SIGINFO), catch(40, sent, SA_SIGINFO);
    raise(SIGUSR1), kill(getpid(), 40);
    sigfillset(&set), sigemptyset(&none), sigprocmask(SIG_SETMASK, &set, NULL);
    raise(SIGUSR2), raise(SIGUSR1), raise(SIGUSR1), sigpending(&set);
    printf("pending %d\n", sigismember(&set, SIGUSR1));
    printf("suspended %d\n", sigsuspend(&none));
    printf("blocked %d%d\n", is_blocked(SIGUSR1), is_blocked(40));
    sigprocmask(SIG_SETMASK, &none, NULL);
    /* No code to return through, and only once. */
    syscall(SYS_signal, SIGUSR1, count), raise(SIGUSR1);
    printf("%d, then %ld\n", ticks, syscall(SYS_signal, SIGUSR1, SIG_IGN));
}

static void timers(void) {
    struct timespec left;
    struct itimerval setting;
    catch(SIGALRM, count, 0), catch(SIGVTALRM, count, 0);
    alarm(100);
    printf("%u left\n", alarm(0));
    ualarm(200000, 0);
    printf("slept %d", nanosleep(&(struct timespec){5}, &left));
    printf(", errno %d, %ld left\n", errno, left.tv_sec);
    ualarm(200000, 0);
    printf("paused %d\n", pause());
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
    while (ticks < 9) {}
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){}, &setting);
    printf("interval %ld\n", setting.it_interval.tv_usec);
}

int main(void) {
    page = mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    faults(), returns(), sending(), timers();
}
