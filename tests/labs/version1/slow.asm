global _start
section .bss
buffer: resb    64
section .text
_start: mov     eax, 3
        xor     ebx, ebx
        mov     ecx, buffer
        mov     edx, 64
        int     0x80
        times 100 nop
reply:  mov     edx, eax
        mov     eax, 4
        inc     ebx
        int     0x80
        mov     eax, 1
        dec     ebx
        int     0x80
