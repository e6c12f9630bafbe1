; Task switches by CALL, IRET, JMP and a task gate, and a double fault.
%include "kernel.inc"

OTHER equ 0x5000

%macro prepare_other 1
    descriptor gdt + SPARE, OTHER, 103, 0x89
    mov dword [OTHER + 32], %1
    mov dword [OTHER + 36], 2
    mov dword [OTHER + 52], 1234                ; EBX
    mov dword [OTHER + 56], USER_STACK
    mov dword [OTHER + 76], KERNEL_CODE
    mov dword [OTHER + 80], KERNEL_DATA
    mov dword [OTHER + 84], KERNEL_DATA
%endmacro

    prepare_other called
    mov ebx, 99
    call SPARE:0
    equal ebx, 99
    equal dword [OTHER + 52], 1235
    equal byte [gdt + SPARE + 5], 0x89
    smsw eax
    and eax, 8                                  ; TS
    equal eax, 8
    faults GP, TASK, call TASK:0                ; it is busy

    prepare_other jumped
    jmp SPARE:0
    equal byte [gdt + TASK + 5], 0x8B

    descriptor gdt + SPARE, OTHER, 50, 0x89
    faults TS, SPARE, call SPARE:0

    and byte [IDT + DE * 8 + 5], 0x7F           ; #DE, then #NP on the way to its handler
    xor ecx, ecx
    mov dword [resume], doubled
    div ecx
doubled:
    equal dword [vector], DF
    equal dword [error_code], 0

    prepare_other handler
    gate IDT + GP * 8, SPARE, 0, 0x8500
    mov ebx, 0x48
culprit:
    mov fs, ebx
    jmp fail

called:
    equal ebx, 1234
    equal word [OTHER], TASK
    equal byte [gdt + TASK + 5], 0x8B
    pushfd
    pop eax
    and eax, 0x4000                             ; NT
    equal eax, 0x4000
    inc ebx
    iretd

jumped:
    str eax
    equal ax, SPARE
    equal byte [gdt + TASK + 5], 0x89
    jmp TASK:0

handler:
    equal dword [esp], 0x48
    equal dword [TSS + 32], culprit
    jmp pass
