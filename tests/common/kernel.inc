; A kernel for tests that check themselves. It exits with 0, or with the number of the check that failed.

KERNEL_CODE equ 0x08
KERNEL_DATA equ 0x10
USER_CODE   equ 0x18 | 3
USER_DATA   equ 0x20 | 3
TASK        equ 0x28
SPARE       equ 0x30                ; two descriptors for each test's own use
SPARE2      equ 0x38

DE equ 0
DB_ equ 1
UD equ 6
DF equ 8
TS equ 10
NP equ 11
SF equ 12
GP equ 13
PF equ 14
NO_CODE equ -1

KERNEL_STACK equ 0x90000
TRAP_STACK   equ 0x80000
USER_STACK   equ 0x70000
TSS          equ 0x3000
IDT          equ 0x4000

%assign checks 0
%macro next_check 0
  %assign checks checks + 1
    mov byte [ss:check], checks
%endmacro

%macro require 2
    cmp %1, %2
    jne fail
%endmacro

%macro equal 2
    next_check
    require %1, %2
%endmacro

; Vector, error code, instruction: it must raise that exception, and then the test goes on behind it.
%macro faults 3+
    next_check
    mov dword [ss:resume], %%after
%%instruction:
    %3
    jmp fail
%%after:
    require dword [ss:vector], %1
    require dword [ss:error_code], %2
    require dword [ss:frame], %%instruction
%endmacro

; Address, base, limit, and the access byte with the flags above it, as in 0xC092.
%macro descriptor 4
    mov eax, %2
    mov [(%1) + 2], eax
    shr eax, 24
    mov [(%1) + 7], al
    mov word [%1], (%3) & 0xFFFF
    mov word [(%1) + 5], %4 | (%3) >> 16 << 8
%endmacro

; Address, selector, offset, and the access byte with the parameter count below it, as in 0x8E00.
%macro gate 4
    mov eax, %3
    mov [%1], eax
    mov [(%1) + 4], eax
    mov word [(%1) + 2], %2
    mov word [(%1) + 4], %4
%endmacro

%macro enter_user 0-1 2
    push USER_DATA
    push USER_STACK
    push %1
    push USER_CODE
    push %%user
    iretd
%%user:
    push ss
    pop ds
    push ss
    pop es
%endmacro

%macro leave_user 0
    int 0x31
%endmacro

bits 32
org 0x100000
header: dd 0x1BADB002, 0x10000, -(0x1BADB002 + 0x10000), header, header, 0, 0, start

gdt:    dq 0, 0x00CF9A000000FFFF, 0x00CF92000000FFFF, 0x00CFFA000000FFFF, 0x00CFF2000000FFFF, 0, 0, 0
gdtr:   dw $ - gdt - 1
        dd gdt
idtr:   dw 0x34 * 8 - 1
        dd IDT

check:      dd 255
resume:     dd 0
vector:     dd 0
error_code: dd 0
frame:      times 9 dd 0            ; EIP, CS, EFLAGS, ESP, SS, ES, DS, FS, GS

%assign number 0
%rep 18
    align 16
stub %+ number:
  %if number != 8 && (number < 10 || number == 15 || number == 16)
    push NO_CODE
  %endif
    push number
    jmp exception
  %assign number number + 1
%endrep

exception:
    pop dword [ss:vector]
    pop dword [ss:error_code]
%assign offset 0
%rep 9
    push dword [esp + offset]
    pop dword [ss:frame + offset]
  %assign offset offset + 4
%endrep
    cmp dword [ss:resume], 0
    je fail
    push dword [ss:resume]
    pop dword [esp]
    mov dword [ss:resume], 0
    and dword [esp + 8], ~0x100     ; TF
    test dword [esp + 8], 0x20000   ; VM
    jnz stay_in_kernel
    iretd

stay_in_kernel:
    pop eax
    mov esp, KERNEL_STACK
    push ss
    pop ds
    push ss
    pop es
    jmp eax

pass:   mov byte [ss:check], 0
fail:   int 0x30
exit:   mov al, [ss:check]
        out 0xF4, al

start:
    lgdt [gdtr]
    jmp KERNEL_CODE:.flat
.flat:
    mov eax, KERNEL_DATA
    mov ds, eax
    mov es, eax
    mov ss, eax
    mov esp, KERNEL_STACK
    cld
    mov edi, 0x1000
    mov ecx, 0x8000
    xor eax, eax
    rep stosd
    mov ebx, IDT
    mov ecx, stub0
.next_gate:
    gate ebx, KERNEL_CODE, ecx, 0x8E00
    add ebx, 8
    add ecx, 16
    cmp ecx, stub17
    jbe .next_gate
    gate IDT + 0x30 * 8, KERNEL_CODE, exit, 0xEE00
    gate IDT + 0x31 * 8, KERNEL_CODE, stay_in_kernel, 0xEE00
    lidt [idtr]
    descriptor gdt + TASK, TSS, 104 + 32, 0x89
    mov dword [TSS + 4], TRAP_STACK
    mov dword [TSS + 8], KERNEL_DATA
    mov word [TSS + 102], 104       ; the I/O bitmap: ports 0 to 255 are open
    mov byte [TSS + 104 + 32], 0xFF
    mov eax, TASK
    ltr ax
