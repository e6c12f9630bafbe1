; Page faults and their codes, accessed and dirty bits, write protection and large pages.
%include "kernel.inc"

DIRECTORY equ 0x10000
TABLE     equ 0x11000
PAGE      equ 0x200000
ENTRY     equ TABLE + PAGE / 1024

%macro remap 1
    mov dword [ENTRY], %1
    invlpg [PAGE]
%endmacro

    mov edi, TABLE
    mov eax, 7
identity:
    stosd
    add eax, 0x1000
    cmp edi, TABLE + 0x1000
    jb identity
    mov dword [DIRECTORY], TABLE | 7
    mov dword [ENTRY], 0
    mov eax, DIRECTORY
    mov cr3, eax
    mov eax, cr0
    bts eax, 31
    mov cr0, eax

    faults PF, 0, mov eax, [PAGE + 5]
    mov eax, cr2
    equal eax, PAGE + 5
    faults PF, 2, mov [0x800000], eax
    mov dword [PAGE - 4], 0
    faults PF, 2, mov dword [PAGE - 2], -1      ; neither half is written
    equal dword [PAGE - 4], 0
    mov eax, cr2
    equal eax, PAGE

    mov dword [0x5000], 11
    mov dword [0x6000], 22
    remap 0x5003
    equal dword [PAGE], 11
    equal dword [ENTRY], 0x5023
    inc dword [PAGE]
    equal dword [ENTRY], 0x5063
    remap 0x6001
    inc dword [PAGE]                            ; without WP the kernel writes anywhere
    equal dword [0x6000], 23
    mov eax, cr0
    bts eax, 16
    mov cr0, eax
    stc
    faults PF, 3, add dword [PAGE], 0           ; and leaves the flags alone
    and dword [frame + 8], 1
    equal dword [frame + 8], 1

    mov dword [0x5000], 0xC301B0                ; mov al, 1; ret
    mov dword [0x6000], 0xC302B0
    call PAGE
    equal al, 2
    remap 0x5001
    call PAGE
    equal al, 1
    mov byte [0x5001], 3                        ; through the other address
    call PAGE
    equal al, 3

    remap 0
    mov word [PAGE - 2], 0xB840                 ; inc eax; then a MOV that ends on the missing page
    mov dword [resume], fetched
    xor eax, eax
    jmp PAGE - 2
fetched:
    equal eax, 1
    equal dword [frame], PAGE - 1

    mov eax, cr4
    or al, 0x10
    mov cr4, eax
    mov dword [DIRECTORY + 8], 0x83
    equal byte [0x805001], 3
    equal dword [DIRECTORY + 8], 0xA3

    remap 0x5003
    mov eax, [PAGE]
    enter_user
    faults PF, 5, mov eax, [PAGE]               ; though the kernel has just read it
    leave_user
    remap 0x5005
    enter_user
    mov eax, [PAGE]
    faults PF, 7, mov [PAGE], eax
    mov esp, PAGE + 8
    faults PF, 7, push eax
    equal esp, PAGE + 8
    jmp pass
