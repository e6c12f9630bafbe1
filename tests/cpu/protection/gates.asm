; Call gates, interrupt and trap gates, conforming code and single steps.
%include "kernel.inc"

    mov al, 0xFF                                ; no device interrupts
    out 0x21, al
    gate IDT + 0x32 * 8, KERNEL_CODE, read_flags, 0x8E00
    gate IDT + 0x33 * 8, KERNEL_CODE, read_flags, 0x8F00
    sti
    int 0x32
    equal eax, 0
    int 0x33
    equal eax, 0x200
    cli
    and byte [IDT + 0x33 * 8 + 5], 0x7F
    faults NP, 0x33 * 8 + 2, int 0x33

    mov dword [resume], stepped
    push 0x102
    popfd
    inc eax                                     ; the trap comes after this one
after_one:
    jmp fail
stepped:
    equal dword [vector], DB_
    equal dword [frame], after_one

    gate gdt + SPARE, KERNEL_CODE, subtract, 0xEC02
    descriptor gdt + SPARE2, 0, 0xFFFFF, 0xC09E ; conforming
    enter_user
    push 50
    push 8
    call (SPARE | 3):0
    equal eax, 42
    equal ebx, TRAP_STACK - 24
    equal esp, USER_STACK
    faults GP, KERNEL_CODE, jmp (SPARE | 3):0   ; only a call may change rings
    call SPARE2:read_cs
    equal ax, SPARE2 | 3
    mov byte [gdt + SPARE + 5], 0x8C
    faults GP, SPARE, call (SPARE | 3):0
    jmp pass

read_flags:
    pushfd
    pop eax
    and eax, 0x200
    iretd

subtract:
    mov ebx, esp
    mov eax, [esp + 12]
    sub eax, [esp + 8]
    retf 8

read_cs:
    mov eax, cs
    retf
