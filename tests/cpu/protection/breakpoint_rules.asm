; The finer rules of breakpoints, by SDM volume 3, 17.2 and 17.3.
%include "kernel.inc"

DATA equ 0x200000
RF   equ 0x10000

%macro set 2
    mov eax, %2
    mov %1, eax
%endmacro

    gate IDT + DB_ * 8, KERNEL_CODE, count, 0x8E00

    set dr0, .fill                              ; a REP instruction meets its own breakpoint once,
    set dr1, DATA + 9                           ; and a trap comes after the iteration that wrote
    set dr7, 0x00100005
    xor ebx, ebx
    mov edi, DATA
    mov ecx, 100
.fill:
    rep stosb
    equal ebx, 2
    equal dword [seen_ecx], 90
    equal dword [seen_eip], .fill

    set dr0, .divide                            ; a fault saves RF, so that the second try passes
    gate IDT + DE * 8, KERNEL_CODE, mend, 0x8E00
    xor ebx, ebx
    xor edx, edx
.divide:
    div ecx
    equal ebx, 1

    mov word [DATA + 9 - 1], KERNEL_DATA        ; the trap waits out a load of SS
    set dr7, 0x00300004
    mov ss, [DATA + 8]
    nop
.behind_nop:
    equal dword [seen_eip], .behind_nop

    xor ebx, ebx                                ; one trap tells of a single step and a breakpoint
    set dr6, 0
    push 0x102
    popfd
    mov al, [DATA + 9]
    equal ebx, 1
    mov eax, dr6
    equal eax, 0xFFFF4FF2

    set dr1, KERNEL_STACK - 8                   ; the handler's own frame raises no second trap
    set dr7, 0x00100004
    xor ebx, ebx
    mov byte [KERNEL_STACK - 8], 0
    equal ebx, 1

    set dr6, 0                                  ; general detect
    set dr7, 0x2000
.detected:
    mov eax, dr6
    equal dword [seen_eip], .detected
    equal eax, 0xFFFF2FF0
    jmp pass

count:
    inc ebx
    mov [seen_ecx], ecx
    push dword [esp]
    pop dword [seen_eip]
    and dword [esp + 8], ~0x100
    test dword [esp + 8], RF                    ; an interrupted REP has it already
    jnz .return
    cmp ecx, 90
    je fail
    or dword [esp + 8], RF
.return:
    iretd

mend:
    inc ecx
    iretd

seen_ecx: dd 0
seen_eip: dd 0
