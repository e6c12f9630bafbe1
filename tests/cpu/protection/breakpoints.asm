; Breakpoints in the debug registers, on code and on data.
%include "kernel.inc"

DATA equ 0x200000

%macro set 2
    mov eax, %2
    mov %1, eax
%endmacro

; The bits of DR6, and an instruction that must be followed by a trap with them.
%macro traps 2+
    set dr6, 0
    mov dword [resume], %%handled
    %2
%%behind:
    jmp fail
%%handled:
    equal dword [vector], DB_
    equal dword [frame], %%behind
    mov eax, dr6
    equal eax, 0xFFFF0FF0 | %1
%endmacro

    set dr7, 0
    mov eax, dr5                                ; DR7 by its other name
    equal eax, 0x400

    set dr1, DATA + 4
    set dr2, DATA + 0x12
    set dr7, 0x07D00024                         ; DR1: writes to a dword. DR2: accesses to a word
    mov eax, [DATA + 4]
    mov [DATA], eax
    mov [DATA + 8], eax
    mov al, [DATA + 0x11]
    mov al, [DATA + 0x14]
    traps 2, mov byte [DATA + 7], 9
    equal byte [DATA + 7], 9
    traps 2, inc dword [DATA + 4]
    traps 4, mov al, [DATA + 0x13]
    traps 4, mov word [DATA + 0x12], 1

    gate IDT + DB_ * 8, KERNEL_CODE, count, 0x8E00
    mov ecx, 0x4000
    xor ebx, ebx
.write:                                         ; hot code meets the breakpoint in every 64th turn
    movzx eax, cl
    and al, 0xFC
    test cl, 3
    jnz .skip
    mov [DATA + 0x100 + eax], ecx
    cmp al, 0x10
    je .skip
    mov [DATA + eax], ecx
.skip:
    loop .write
    equal ebx, 0x40

    set dr7, 0
    call spin                                   ; compiled before it has a breakpoint
    set dr3, spin.turn
    set dr7, 0x80
    call spin
    equal ebx, 3000                             ; RF lets the instruction run once
    equal edx, 3000
    mov eax, dr6
    equal eax, 0xFFFF0FF8
    set dr7, 0
    call spin
    equal ebx, 0

    gate IDT + DB_ * 8, KERNEL_CODE, stub1, 0x8E00
    set dr0, .stopped
    set dr7, 1
    mov dword [resume], .handled
.stopped:
    jmp fail
.handled:
    equal dword [frame], .stopped
    jmp pass

spin:
    xor ebx, ebx
    xor edx, edx
    mov ecx, 3000
.again:
    nop
.turn:
    inc edx
    loop .again
    ret

count:
    inc ebx
    or dword [esp + 8], 0x10000
    iretd
