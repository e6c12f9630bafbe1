; Bare metal with paging. It sees `state` at two addresses, and echoes a byte of input on the serial line.
bits 32
org 0x100000
header: dd      0x1BADB002, 0x10000, -(0x1BADB002 + 0x10000), header, header, 0, 0, _start

DIRECTORY equ   0x200000
MIRROR  equ     0x400000

_start: mov     dword [DIRECTORY], 0x83         ; two large pages of the same memory
        mov     dword [DIRECTORY + 4], 0x83
        mov     eax, cr4
        or      al, 0x10
        mov     cr4, eax
        mov     eax, DIRECTORY
        mov     cr3, eax
        mov     eax, cr0
        bts     eax, 31
        mov     cr0, eax

        mov     dx, 0x3FB                       ; 8 data bits and even parity
        mov     al, 0x1B
        out     dx, al
        mov     dx, 0x3FD
poll:   in      al, dx
        test    al, 1
        jz      poll
        mov     dx, 0x3F8
        in      al, dx
        mov     ecx, 3
again:  add     [MIRROR + state + ecx], al
        mov     al, [state + ecx]
        out     dx, al
        loop    again
        mov     al, [MIRROR + state]
        out     0xF4, al

align 16
state:  db      0, 1, 2, 3
end:
