; Runs the sequences that follow it on states from a pool, and writes the state after each.

%macro begin 0
    call load_state
%endmacro

%macro end 0
    call write_state
%endmacro

section .bss align=16
state:  resb 512
cursor: resd 1
round:  resd 1

section .text
global _start

; The bytes behind FXRSTOR's hold the memory operand, EAX to EBX, and EFLAGS.
load_state:
    mov esi, [cursor]
    inc esi
    cmp esi, STATES
    jb .load
    xor esi, esi
.load:
    mov [cursor], esi
    imul esi, STATE_SIZE
    add esi, pool
    mov edi, state
    mov ecx, STATE_SIZE / 4
    rep movsd
    or [state], ebp                 ; the exceptions that this sequence wants masked
    fxrstor [state]
    mov esi, state + MEMORY
    mov edi, esi
    mov eax, [state + REGISTERS]
    mov ecx, [state + REGISTERS + 4]
    mov edx, [state + REGISTERS + 8]
    mov ebx, [state + REGISTERS + 12]
    push dword [state + REGISTERS + 16]
    popfd
    ret

write_state:
    pushfd
    pop dword [state + REGISTERS + 16]
    mov [state + REGISTERS], eax
    mov [state + REGISTERS + 4], ecx
    mov [state + REGISTERS + 8], edx
    mov [state + REGISTERS + 12], ebx
    fxsave [state]
    mov eax, 4                      ; write
    mov ebx, 1
    mov ecx, state
    mov edx, STATE_SIZE
    int 0x80
    ret

next_round:
    inc dword [round]
    cmp dword [round], ROUNDS
    jb _start
    mov eax, 1                      ; exit
    xor ebx, ebx
    int 0x80

_start:
