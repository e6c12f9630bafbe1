; The beginning and the end of a program.

%include "libc.inc"
global _start, environ
extern main, malloc, strlen, strncmp

zeroed environ
        resd    1
zeroed exit_handlers                    ; a list of pairs: the next pair, and a function
        resd    1

; Linux leaves argc on the stack, then the arguments and the environment, each ended by a null pointer.
routine _start
        mov     eax, [esp]
        lea     ecx, [esp + 4]
        lea     edx, [ecx + eax * 4 + 4]
        mov     [environ], edx
        and     esp, -16                ; C keeps the stack aligned at each call
        push    eax
        invoke  main, eax, ecx, edx
        invoke  exit, eax

function exit, .status
.next:  mov     eax, [exit_handlers]
        test    eax, eax
        jz      .leave
        mov     edx, [eax]
        mov     [exit_handlers], edx
        call    [eax + 4]
        jmp     .next
.leave: invoke  _exit, [ebp + .status]

function _exit, .status
        mov     eax, SYS_EXIT
        mov     ebx, [ebp + .status]
        int     0x80
alias _Exit, _exit

function abort
.SIGABRT equ    6
        mov     eax, SYS_GETPID
        int     0x80
        mov     ebx, eax
        mov     ecx, .SIGABRT
        mov     eax, SYS_KILL
        int     0x80
        invoke  _exit, 128 + .SIGABRT   ; in case the signal is ignored

function atexit, .handler
        invoke  malloc, 8
        sub     eax, 1
        jc      .done                   ; with -1
        inc     eax
        push    dword [exit_handlers]
        pop     dword [eax]
        push    dword [ebp + .handler]
        pop     dword [eax + 4]
        mov     [exit_handlers], eax
        xor     eax, eax
.done:  return

function getenv, .name
        invoke  strlen, [ebp + .name]
        mov     ebx, eax
        mov     eax, [environ]
        test    eax, eax
        jz      .done
        mov     esi, eax
.next:  lodsd
        test    eax, eax
        jz      .done
        mov     edi, eax
        invoke  strncmp, edi, [ebp + .name], ebx
        test    eax, eax
        jnz     .next
        cmp     byte [edi + ebx], '='
        jne     .next
        lea     eax, [edi + ebx + 1]
.done:  return
