; A process whose page at HEAP comes and goes, and is not always the same frame.
global _start

HEAP    equ     0x20000000
OTHER   equ     0x30000000

%macro map 1
        mov     eax, 192
        mov     ebx, %1
        mov     ecx, 4096
        mov     edx, 3
        mov     esi, 0x32
        int     0x80
%endmacro

section .text
_start: map     HEAP
        mov     ebp, [HEAP]
        mov     byte [HEAP + 1], 5
        add     ebp, [HEAP]
        mov     eax, 91                 ; munmap
        int     0x80
        map     OTHER                   ; takes the frame that HEAP had
        add     ebp, [OTHER]
        map     HEAP
        times 8 nop
        add     ebp, [HEAP]
        add     ebp, [OTHER + 2]
        xor     ebx, ebx
        cmp     ebp, 0x500
        setne   bl
        mov     eax, 1
        int     0x80
