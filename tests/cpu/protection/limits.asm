; Every access is checked against its segment's type and limit (Intel's volume 3, 5.3 and 5.4).
%include "kernel.inc"

    xor ebx, ebx
    mov fs, ebx
    faults GP, 0, mov al, [fs:0]
    faults GP, 0, mov [cs:0x5000], al

    mov ebx, SPARE
    descriptor gdt + SPARE, 0x5000, 0xFF, 0x4090    ; read-only
    mov fs, ebx
    mov eax, [fs:0xFC]
    faults GP, 0, mov eax, [fs:0xFD]
    faults GP, 0, inc byte [fs:0]
    equal byte [0x5000], 0

    descriptor gdt + SPARE, 0x5000, 0xFF, 0x0096    ; expands down, to 0xFFFF
    mov fs, ebx
    mov eax, [fs:0x100]
    mov eax, [fs:0xFFFC]
    faults GP, 0, mov al, [fs:0xFF]
    faults GP, 0, mov eax, [fs:0xFFFD]

    descriptor gdt + SPARE, 0x5000, 0xFF, 0x4092
    mov es, ebx
    mov edi, 0xF8
    mov ecx, 5
    faults GP, 0, rep stosd                         ; stops part of the way
    equal ecx, 3
    equal edi, 0x100

    descriptor gdt + SPARE, 0, 0x1FF, 0xC092
    mov ss, ebx
    mov ebp, 0x200000
    faults SF, 0, mov eax, [ebp]

    descriptor gdt + SPARE2, 0, 0x1FF, 0xC098       ; execute-only
    faults GP, 0, jmp SPARE2:0x200000
    jmp SPARE2:limited
limited:
    faults GP, 0, mov al, [cs:0]
    faults GP, 0, jmp 0x200000
    faults GP, 0, call 0x200000
    equal esp, KERNEL_STACK
    faults UD, NO_CODE, db 0xF0, 0x01, 0xC0         ; lock add eax, eax
    jmp pass
