; Bare metal. It exits with the controller's count of corrections, so that no correction goes unnoticed.
bits 32
org 0x100000
header: dd      0x1BADB002, 0x10000, -(0x1BADB002 + 0x10000), header, header, 0, 0, _start

_start: mov     ecx, 4
again:  mov     eax, [state]
        mov     [state + 4 + ecx], al
        times 3 nop
        loop    again
        mov     dx, 0xECC
        in      al, dx
        add     al, [state + 12]
        times 12 nop
        out     0xF4, al

align 16
state:  dd      1, 2, 3, 4
end:
