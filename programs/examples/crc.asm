; CRC-16 by shift and XOR: long division, modulo 2, one bit at a time.
;
; Two flips that would cancel in a checksum do not fool a CRC:
;   syndrome run crc --fault flip,mem=message,bits=0 --fault flip,mem=message+1,bits=0 --ecc none

%include "print.inc"
global _start

POLYNOMIAL equ  0x1021                  ; x^16 + x^12 + x^5 + 1, as in XMODEM; the x^16 is implied

section .data
message: db     "123456789"
LENGTH  equ     $ - message
sent_crc: dw    0x31C3                  ; what the sender worked out

section .text
_start: xor     eax, eax                ; AX is the remainder
        mov     esi, message
byte_loop:
        xor     ah, [esi]               ; brings down the next eight bits
        mov     ecx, 8
bit_loop:
        shl     ax, 1
        jnc     .next                   ; a 0 left the top: the divisor does not go in
        xor     ax, POLYNOMIAL          ; a 1 did: subtract it, which modulo 2 is XOR
.next:  loop    bit_loop
        inc     esi
        cmp     esi, message + LENGTH
        jb      byte_loop

        print   "CRC = "
        print_hex eax, 4
        cmp     ax, [sent_crc]
        jne     .damaged
        print   ": intact", 10
        exit    0
.damaged:
        print   ": damaged", 10
        exit    1
