; Four 8-bit checksums of one block of bytes.
;
; One flip changes them all. Two flips that cancel, one down and one up, change none:
;   syndrome run checksum --fault flip,mem=block,bits=0 --ecc none
;   syndrome run checksum --fault flip,mem=block,bits=0 --fault flip,mem=block+2,bits=0 --ecc none

%include "print.inc"
global _start

section .data
block:  db      0x3F, 0xD1, 0x24, 0x5A, 0x10, 0x32, 0x89
LENGTH  equ     $ - block

section .text
_start: mov     esi, block
        mov     ecx, LENGTH
        xor     ebx, ebx
        xor     edx, edx
        print   "block           "
add_loop:
        lodsb
        print   " "
        print_hex eax, 2
        add     bl, al                  ; the plain sum drops each carry
        add     dl, al
        adc     dl, 0                   ; this one adds it back in at the bottom
        loop    add_loop

        print   10, "sum              "
        print_hex ebx, 2
        print   10, "end-around carry "
        print_hex edx, 2
        not     bl                      ; the block plus this byte sums to FF
        print   10, "one's complement "
        print_hex ebx, 2
        inc     bl                      ; the block plus this byte sums to 00
        print   10, "two's complement "
        print_hex ebx, 2
        print   10
        exit    0
