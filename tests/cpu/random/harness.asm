; Runs the sequences that follow it on values from a pool, and writes a record after each.

record_end equ SCRATCH + RECORD_SIZE

; Fills the scratch memory, the flags and the registers from the pool.
%macro begin 0
    call refill
    mov eax, [esi]
    and eax, 0xCD5                  ; the status flags and DF
    push eax
    popfd
    lea esp, [esi + 4]
    popad
    mov esp, 0x12345678
%endmacro

; The argument has a 1 for each flag that is defined.
%macro end 1
    mov [record_end - 4], esp
    mov esp, record_end - 4
    pushfd
    and dword [esp], %1
    pushad
    mov esp, stack_top
    call write_record
%endmacro

section .bss
cursor: resd 1
round:  resd 1
        resd 4
stack_top:

section .text
global _start

refill:
    cld
    mov esi, [cursor]
    add esi, 41
    and esi, POOL_WORDS - 1
    mov [cursor], esi
    lea esi, [pool + esi * 4]
    mov edi, SCRATCH
    mov ecx, SCRATCH_SIZE / 4
    rep movsd
    ret

write_record:
    mov eax, 4                      ; write
    mov ebx, 1
    mov ecx, SCRATCH
    mov edx, RECORD_SIZE
    int 0x80
    ret

next_round:
    inc dword [round]
    cmp dword [round], ROUNDS
    jb sequences
    mov eax, 1                      ; exit
    xor ebx, ebx
    int 0x80

_start:
    mov eax, 192                    ; mmap2
    mov ebx, SCRATCH
    mov ecx, 4096
    mov edx, 3                      ; read and write
    mov esi, 0x32                   ; private, fixed and anonymous
    mov edi, -1
    xor ebp, ebp
    int 0x80
    mov esp, stack_top
sequences:
