; Runs the sequences that follow it on states from a pool, and writes the state after each.

%macro begin 0
  %push
    mov dword [resume], %$end
    call load_state
%endmacro

%macro end 0
%$end:
    call write_state
  %pop
%endmacro

section .bss align=16
state:  resb 512
cursor: resd 1
round:  resd 1
resume: resd 1

section .data
action: dd on_exception, 0x04000004, return_from_handler, 0, 0  ; SA_RESTORER and SA_SIGINFO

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
    shl ebp, 7
    or [state + 24], ebp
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

; SSE's exceptions are faults. The state gets the signal's code, and the sequence is given up.
on_exception:
    mov eax, [esp + 8]
    mov eax, [eax + 8]              ; si_code
    mov [state + REGISTERS + 20], eax
    mov eax, [esp + 12]
    mov edx, [resume]
    mov [eax + 76], edx             ; the context's EIP
    ret

return_from_handler:
    mov eax, 173                    ; rt_sigreturn
    int 0x80

next_round:
    inc dword [round]
    cmp dword [round], ROUNDS
    jb sequences
    mov eax, 1                      ; exit
    xor ebx, ebx
    int 0x80

_start:
    mov eax, 174                    ; rt_sigaction
    mov ebx, 8                      ; SIGFPE
    mov ecx, action
    xor edx, edx
    mov esi, 8
    int 0x80
sequences:
