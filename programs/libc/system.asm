; Functions that are little more than a system call.

%include "libc.inc"
global __system_call
extern __errno

; Makes call EAX. A failure gives -1, and its reason in errno.
routine __system_call
        int     0x80
        cmp     eax, -4095
        jb      .done
        neg     eax
        mov     [__errno], eax
        or      eax, -1
.done:  ret

%macro system_function 2
function %1, .first, .second, .third
        mov     eax, %2
        mov     ebx, [ebp + .first]
        mov     ecx, [ebp + .second]
        mov     edx, [ebp + .third]
        call    __system_call
        return
%endmacro

system_function read, SYS_READ
system_function write, SYS_WRITE
system_function open, SYS_OPEN
system_function close, SYS_CLOSE
system_function lseek, SYS_LSEEK
system_function unlink, SYS_UNLINK
system_function rename, SYS_RENAME
system_function getpid, SYS_GETPID
system_function time, SYS_TIME
system_function nanosleep, SYS_NANOSLEEP
system_function clock_gettime, SYS_CLOCK
alias remove, unlink

function sleep, .seconds
        push    0
        push    dword [ebp + .seconds]
        mov     eax, esp
        invoke  nanosleep, eax, 0
        return

function usleep, .microseconds
        mov     eax, [ebp + .microseconds]
        xor     edx, edx
        mov     ecx, 1_000_000
        div     ecx
        imul    edx, 1000
        push    edx
        push    eax
        mov     eax, esp
        invoke  nanosleep, eax, 0
        return

; The processor time used, in microseconds.
function clock
.PROCESS_CLOCK equ 2
        locals  .nanoseconds, .seconds
        mov     eax, esp
        invoke  clock_gettime, .PROCESS_CLOCK, eax
        mov     eax, [ebp + .nanoseconds]
        xor     edx, edx
        mov     ecx, 1000
        div     ecx
        imul    ecx, [ebp + .seconds], 1_000_000
        add     eax, ecx
        return
