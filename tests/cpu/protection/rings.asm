; What ring 3 may not do, and how the CPU changes stacks on its way in and out.
%include "kernel.inc"

    mov byte [TSS + 104 + 0x80 / 8], 2          ; closes port 0x81
    mov ebx, KERNEL_DATA
    mov fs, ebx
    mov gs, ebx
    enter_user
    mov eax, gs                                 ; IRET took the kernel's selectors away
    equal ax, 0
    faults GP, 0, hlt
    equal word [frame + 4], USER_CODE
    equal dword [frame + 12], USER_STACK
    equal word [frame + 16], USER_DATA
    faults GP, 0, cli
    faults GP, 0, sti
    faults GP, 0, clts
    faults GP, 0, lgdt [gdtr]
    faults GP, 0, lidt [idtr]
    faults GP, 0, lmsw ax
    faults GP, 0, invlpg [0]
    faults GP, 0, mov eax, cr0
    faults GP, 0, mov cr3, eax
    faults GP, 0, rdmsr
    faults GP, KERNEL_DATA, mov fs, ebx
    faults GP, KERNEL_CODE, call KERNEL_CODE:0
    faults GP, 3 * 8 + 2, int3                  ; that gate is the kernel's
    faults GP, 0x40 * 8 + 2, int 0x40
    out 0x80, al
    faults GP, 0, out 0x81, al
    faults GP, 0, out 0x80, ax
    mov edx, 0x100                              ; past the bitmap
    faults GP, 0, in al, dx

    push 0x3202                                 ; IOPL and IF do not change
    popfd
    pushfd
    pop eax
    equal eax, 2
    push KERNEL_CODE
    push 0
    faults GP, KERNEL_CODE, retf
    leave_user

    enter_user 0x3002
    cli
    out 0x81, al
    faults GP, 0, hlt
    jmp pass
