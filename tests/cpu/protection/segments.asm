; What a selector may be loaded into, and what the descriptor instructions say of it.
%include "kernel.inc"

    mov ebx, 0x40                               ; past the table's end
    faults GP, 0x40, mov fs, ebx
    xor ebx, ebx
    mov fs, ebx
    faults GP, 0, mov ss, ebx
    mov ebx, KERNEL_CODE
    faults GP, KERNEL_CODE, mov ss, ebx
    mov ebx, KERNEL_DATA | 3
    faults GP, KERNEL_DATA, mov fs, ebx
    mov ebx, TASK
    faults GP, TASK, mov fs, ebx
    faults GP, TASK, ltr bx                     ; it is busy
    faults GP, KERNEL_DATA, jmp KERNEL_DATA:0
    faults GP, 0x18, jmp USER_CODE:0

    mov ebx, SPARE
    descriptor gdt + SPARE, 0, 0xFFFFF, 0xC012  ; not present
    faults NP, SPARE, mov fs, ebx
    faults SF, SPARE, mov ss, ebx
    push ebx
    faults NP, SPARE, pop fs
    equal esp, KERNEL_STACK - 4

    descriptor gdt + SPARE, 0x5000, 0x12, 0x8090
    mov dword [0x5004], 77
    mov fs, ebx
    equal byte [gdt + SPARE + 5], 0x91          ; now accessed
    mov byte [gdt + SPARE + 3], 0x60            ; FS keeps the base that it loaded
    equal dword [fs:4], 77
    lsl eax, ebx
    equal eax, 0x12FFF
    lar eax, ebx
    and eax, 0xF0FF00
    equal eax, 0x809100
    verr bx
    setz al
    verw bx
    setz ah
    equal ax, 0x0001
    mov ecx, 2
    arpl bx, cx
    equal ebx, SPARE | 2

    descriptor 0x6008, 0x5004, 3, 0x4092        ; entry 1 of a local table
    descriptor gdt + SPARE2, 0x6000, 15, 0x82
    mov ebx, SPARE2
    lldt bx
    sldt ecx
    equal cx, SPARE2
    mov ebx, 0x0C
    mov gs, ebx
    equal dword [gs:0], 77
    mov ebx, 0x14
    faults GP, 0x14, mov gs, ebx

    faults UD, NO_CODE, ud2
    faults UD, NO_CODE, db 0x8E, 0xC8           ; mov cs, ax
    faults UD, NO_CODE, db 0x8D, 0xC0           ; lea eax, eax
    jmp pass
