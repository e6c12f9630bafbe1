global _start
section .text
_start: mov     eax, 1
        xor     ebx, ebx
        int     0x80
